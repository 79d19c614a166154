"""Scores and chance levels of users' data.

Tracks and fields become a `recording.Recording`, and boards a `lattice.Lattice`. `estimate` turns
either into the Dataset that `mspd.score` documents, and `verdict` adds to it. The library, the
reports and the figures all read that Dataset.
"""
