PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lowest studies simulations bench notebooks docs lint install

demo: install
	$(BIN)/bayescop demo --out bayescop-demo.html

# One thread a process: the tests already fill the cores.
test: install
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --dist worksteal $(TESTS)

studies: install
	$(BIN)/python -m pytest -q -s tests/studies/study_*.py

lowest:
	$(PYTHON) -m venv .venv-lowest
	sed -n '/^dependencies/,/^]/p' pyproject.toml | grep -oE '[a-z0-9-]+>=[0-9.]+' | sed 's/>=/==/' > .venv-lowest/pins.txt
	PIP_CONSTRAINT=.venv-lowest/pins.txt $(MAKE) test VENV=.venv-lowest

simulations: install
	for study in models/*.toml; do $(BIN)/bayescop run $$study || exit; done

BENCHMARKS ?= densities selection first_use whole_analysis scaling dimensions stress many_columns
bench: install
	for name in $(BENCHMARKS); do \
	  OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -W ignore -m tests.benchmarks.$$name || exit; \
	done

notebooks: install
	$(BIN)/python -m pip install --quiet --editable ".[notebooks]"
	PATH="$(abspath $(BIN)):$$PATH" jupyter execute --inplace notebooks/*.ipynb

docs: install
	$(BIN)/python -m pip install --quiet --editable ".[docs]"
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

lint: install
	$(BIN)/python -m pip install --quiet --editable ".[lint]"
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: $(VENV)/.installed

$(VENV)/.installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "bayescop needs Python 3.11 or later: run make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[test]"
	touch $@
