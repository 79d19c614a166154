PYTHON ?= python3
# cpu or cuda: which pinned environment of envs/ goes into .venv.
ENV ?= cpu
REPORT ?= results/report.html
BIN := .venv/bin

.PHONY: run report test test-slow check-gpu bench lint docs

run: .venv/$(ENV).installed
	$(BIN)/snakemake --cores all $(ARGS)

report: .venv/$(ENV).installed
	$(BIN)/snakemake --cores all --report-after-run --report $(REPORT) showcase $(ARGS)

test: .venv/dev.installed
	$(BIN)/pytest --numprocesses 2 --dist loadgroup -m "not slow" $(ARGS)
	@echo "The end-to-end tests were left out; make test-slow runs them."

test-slow: .venv/dev.installed
	$(BIN)/pytest --numprocesses 2 --dist loadgroup -m slow $(ARGS)

check-gpu: .venv/dev.installed .venv/cuda.installed
	$(BIN)/python -m benchmarks.gpu $(ARGS)

bench: .venv/$(ENV).installed
	$(BIN)/python -m benchmarks $(ARGS)

lint: .venv/dev.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

docs: .venv/dev.installed
	rm -rf site
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs/site . site
	@echo "Open site/index.html"

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("mspd needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/%.installed: envs/%.txt pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-deps --requirement $< --editable .
	$(BIN)/python -m compileall -q src
	touch $@
