PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
FOLDERS := app flows reports cluster studies models market kernels schemas
PYTEST := AWS_EC2_METADATA_DISABLED=true $(BIN)/python -m pytest

.PHONY: demo test test-slow lint install

demo: install
	$(BIN)/tenorcube run --out out

test: install
	$(PYTEST) -m "not slow" --numprocesses auto --maxprocesses 4 --dist loadfile

test-slow: install
	$(PYTEST) -m slow --numprocesses 2 --dist loadfile

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: $(VENV)/.linked

$(VENV)/.dependencies: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.12")'
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --config-settings editable_mode=strict --editable ".[dev]"
	touch $@

# A strict editable install links each file, so it is renewed whenever a folder gains or loses one.
$(VENV)/.linked: $(VENV)/.dependencies $(shell find $(FOLDERS) -type d -not -name __pycache__)
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --config-settings editable_mode=strict --editable .
	$(BIN)/python -m compileall -q build
	touch $@
