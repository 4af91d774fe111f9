PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The markers are explained in tests/conftest.py.
QUICK := not system and not slow

.PHONY: demo test test-rest test-all pinned renew-pinned mutate lint bench soak

demo: $(VENV)/.run
	$(BIN)/woolwatch demo $(ARGS)

# Each file stays on one worker, so that its fixtures are built once.
# They keep their order, since xdist would start last the files that hold one long test.
test: $(VENV)/.dev
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder -m '$(QUICK)' $(ARGS)

test-rest: $(VENV)/.dev
	$(BIN)/pytest -n 2 --dist worksteal -m 'not ($(QUICK))' $(ARGS)

test-all: $(VENV)/.dev
	$(BIN)/pytest -n 2 --dist worksteal $(ARGS)

pinned: $(VENV)/.dev
	$(BIN)/pytest tests/pinned $(ARGS)

renew-pinned: $(VENV)/.dev
	$(BIN)/python -m tests.pinned

mutate: $(VENV)/.mutate
	$(BIN)/python -m tests.mutation $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.bench
	$(BIN)/python -m tests.bench $(ARGS)

soak: $(VENV)/.dev
	$(BIN)/python -m tests.soak $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(None if sys.version_info >= (3, 11) else "woolwatch needs Python 3.11 or later; try: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV) || { rm -f $@; echo "On Debian or Ubuntu, install python3-venv."; exit 1; }

$(VENV)/.run: EXTRAS :=
$(VENV)/.dev: EXTRAS := [dev]
$(VENV)/.bench: EXTRAS := [dev,bench]
$(VENV)/.mutate: EXTRAS := [dev,mutate]
$(VENV)/.run $(VENV)/.dev $(VENV)/.bench $(VENV)/.mutate: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e '.$(EXTRAS)'
	@touch $@
