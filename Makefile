# Each target sets up the virtual environment that it needs.
PYTHON ?= python3
VENV ?= .venv
JOBS ?= 4

.PHONY: demo install test test-docs lint mutate

demo: install
	$(VENV)/bin/myoctl demo $(ARGS)

install: $(VENV)/has-myoctl

# The workers fill every core already, and the linear algebra's threads would only spin.
# Tests start Python hundreds of times, so it may keep its bytecode even where a container says no.
PYTEST = OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= \
	$(VENV)/bin/python -m pytest --numprocesses $(JOBS) --dist worksteal

test: $(VENV)/has-test
	$(PYTEST) -m "not docs" $(ARGS)

test-docs: $(VENV)/has-test
	$(PYTEST) -m docs $(ARGS)

lint: $(VENV)/has-test $(VENV)/has-lint
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy

mutate: $(VENV)/has-mutate
	tests/mutate.sh $(abspath $(VENV))/bin/mutmut

$(VENV)/has-myoctl: pyproject.toml
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "myoctl needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/python -m pip install --quiet --editable '.[formats]'
	touch $@

$(VENV)/has-%: $(VENV)/has-myoctl
	$(VENV)/bin/python -m pip install --quiet --editable '.[$*]'
	touch $@
