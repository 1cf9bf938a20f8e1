# `make` installs into .venv and reproduces the 2005 bluefin paper. It needs only Python 3.11 or later.
PYTHON ?= python3
STUDY ?= sbt-2005
VENV := .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
PYTEST := $(BIN)/python -m pytest -q
# Two workers of one thread each get through the tests faster than one of two.
SHARED := -n 2 --dist loadfile

.PHONY: run install lab lint test test-full test-exhaustive test-browser coverage docs bench models

run: install
	@$(BIN)/mse run $(STUDY)

install: $(VENV)/installed

# Bytecode is compiled now, since without it each notebook would take several times as long to start.
$(VENV)/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "mselib needs Python 3.11 or later, and $(PYTHON) is %d.%d. Install a newer one from python.org, and name it: make PYTHON=python3.12" % sys.version_info[:2])'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --compile --editable ".[cluster,conditioning,test]"
	$(BIN)/python -m compileall -q mselib
	touch $@

$(VENV)/installed-%: $(VENV)/installed
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@

# On the PATH, so that JupyterLab's terminal finds `mse`.
lab: install
	PATH="$$PWD/$(BIN):$$PATH" $(BIN)/jupyter lab notebooks/start.ipynb

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test: lint
	$(PYTEST) $(SHARED)
	$(PYTEST) -n 2 --dist loadscope --nbval-lax --nbval-current-env notebooks/start.ipynb notebooks/explore

# The slow and heavy checks, which `make test` leaves out.
test-full: docs $(VENV)/installed-browser
	sh .ci/provide chromium
	PATH="$$PATH:$$(sh .ci/provide r)" $(PYTEST) $(SHARED) -m "slow and not exhaustive"

# What takes too long for every change. Run it before a release.
test-exhaustive: coverage
	$(PYTEST) $(SHARED) -m exhaustive

test-browser: $(VENV)/installed-browser
	sh .ci/provide chromium
	$(PYTEST) -m browser

# With the JIT off, so that the kernels are counted.
coverage: install
	NUMBA_DISABLE_JIT=1 $(PYTEST) $(SHARED) --cov --cov-report=term:skip-covered --cov-fail-under=90

docs: $(VENV)/installed-docs
	$(BIN)/python tools/lesson_pages.py
	$(BIN)/zensical build --clean --strict

bench: install
	$(BIN)/python benchmarks/run.py

models: install
	$(BIN)/python -m mselib.workbook.ship --all
