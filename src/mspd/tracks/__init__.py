"""Readers for users' trajectories. Every file ends in one form, `observations.Tracks`.

`read` reads files, and `memory` reads what is given to `mspd.score`. A module of `formats` opens a
file. For a table, `layout` decides what the columns mean, and `extraction` takes them out as
`rows.Rows`. For an array with named dimensions, `labelled` does both. `rows.settle` checks them.
Reading a plain table imports neither pandas nor xarray.
"""
