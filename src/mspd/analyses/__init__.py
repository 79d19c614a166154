"""One folder for each question that mspd answers.

| In a folder | Holds |
|---|---|
| `__init__.py` | the question, and its section of the config |
| `jobs.py` | `ANALYSIS`, by which the folder is found, and the settings of each of its jobs |
| a module with `Job` and `run` | a stage: it reads stores, computes, and writes one |
| `statistics.py` | what is computed from the stores' numbers; it never simulates |
| `table.py`, `figures.py` or `report.py` | code that only formats and draws |
| `captions/` | what the report says of each result |

The Snakemake rules are in `workflow/rules/analyses/`. Reading a config imports `__init__.py` and
`jobs.py`, so those two must not load JAX, pandas or matplotlib.

These words recur:

| Word | Meaning |
|---|---|
| C1, C2, C5, N0 | the paper's claims and its calibration; each folder's `__init__.py` states one |
| rule | a parameter vector of a world |
| group | one independent search, with its own controls |
| winner, controls | the best rule that a search found, and the random rules it is compared with |
| member | a rule of a group: 0 is the winner, and the others are the controls |
| context | a seed, which decides the initial state, the noise and the estimator's draws |
| unit | what a test counts: groups, or the contexts of a single group |
| contrast | the difference that a claim is about, such as winner minus controls, for each unit |
| subject | an experiment's names and labels, for tables and figures |
"""
