"""One module for each search strategy. `mspd.search.strategy` says what each must define."""
