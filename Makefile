# Needs only Python 3.11 or newer. Pass options with ARGS, as in `make test ARGS=tests/read`.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
INSTALL ?= $(BIN)/python -m pip install --quiet
OLDEST = $(shell sed -n 's/.*"snakemake>=\([0-9.]*\),.*/snakemake==\1/p' pyproject.toml)

.PHONY: run quick test oldest lint

run: $(VENV)/run.installed
	$(BIN)/otusep run --configfile config/config.yaml $(ARGS)

quick: $(VENV)/test.installed
	$(BIN)/python -m pytest --numprocesses 2 -m "not slow" $(ARGS)

test: $(VENV)/test.installed
	$(BIN)/python -m pytest --numprocesses 4 --dist loadfile --no-loadscope-reorder $(ARGS)

# Some tests again, with the oldest Snakemake that pyproject.toml admits, in a venv of its own.
oldest:
	$(MAKE) VENV=$(VENV)/oldest PIN=$(OLDEST) $(VENV)/oldest/test.installed
	$(VENV)/oldest/bin/python -m pytest -m oldest tests/deploy tests/workflow $(ARGS)

lint: $(VENV)/lint.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=scripts $(BIN)/lint-imports --no-cache
	$(BIN)/snakefmt --check Snakefile rules
	$(BIN)/snakemake --lint

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "otusep needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/run.installed: pyproject.toml | $(BIN)/pip
	$(INSTALL) --editable .
	@touch $@

$(VENV)/%.installed: pyproject.toml | $(BIN)/pip
	$(INSTALL) --editable '.[$*]' $(PIN)
	@touch $@
