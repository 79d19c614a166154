"""One module per workflow stage: read the inputs, call the library, write the outputs.

Each has a `Job`, the settings it depends on, and `run(job, *, ...)`, whose keywords are paths.
`python -m mspd.stages` runs one.
"""
