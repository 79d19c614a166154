"""Readers for users' trajectories. Every file ends in one form, `observations.Tracks`.

`read` recognises a file's format, and `memory` takes what is given to `mspd.score`. `names` has
what each tracker calls its columns, and `validator` checks every reader's rows. Reading a plain
table imports neither pandas nor xarray, which would take as long as reading a million rows.
"""
