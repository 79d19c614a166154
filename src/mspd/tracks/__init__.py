"""Readers for users' trajectories. Every file ends in one form, `observations.Tracks`.

`read` takes files, and `memory` what is given to `mspd.score`. `names` has what each tracker calls
its columns, and `validator` checks every reader's rows.
"""
