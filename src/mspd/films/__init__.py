"""Films of worlds, for people to watch.

A painter turns states into pictures, `layout` puts pictures and a chart into frames, and `video`
encodes them. Each step is a generator, so only one frame is held at a time.
"""
