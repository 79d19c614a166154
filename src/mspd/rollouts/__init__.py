"""A rule in a world: load it, simulate it and measure it, in memory.

Searches, futures, films and the workflow's stages all run their worlds through this package.
"""
