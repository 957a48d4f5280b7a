PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
FOLDERS := app flows reports cluster store studies rules valuation models market readers kernels schemas
PYTEST := AWS_EC2_METADATA_DISABLED=true $(BIN)/python -m pytest
PIP := $(BIN)/python -m pip install --quiet --no-compile --constraint constraints.txt --config-settings editable_mode=strict
# On every core, which pip does not do. Some packages ship files that are not meant to compile.
COMPILE := $(BIN)/python -W ignore -m compileall -qq -j 0 -x '/tests/' $(VENV)/lib build || true

.PHONY: demo test test-slow test-lowest lint benchmark install tools

demo: install
	$(BIN)/tenorcube run --out out

test: tools
	$(PYTEST) -m "not slow" --numprocesses auto --maxprocesses 4 --dist loadfile

test-slow: tools
	$(PYTEST) -m slow --numprocesses 2 --dist loadfile

test-lowest: tools
	$(BIN)/python .ci/lowest_versions.py

lint: tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	printf '%s\n' win32 darwin | xargs -P 2 -I {} $(BIN)/mypy --platform {} --cache-dir .mypy_cache/{}
	$(BIN)/lint-imports

benchmark: install
	$(BIN)/python benchmarks/compare.py

install: $(VENV)/.installed
tools: $(VENV)/.tools $(VENV)/.installed

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

# A strict editable install links each file, so it is renewed whenever a folder gains or loses one.
$(VENV)/.installed: pyproject.toml constraints.txt $(shell find $(FOLDERS) -type d -not -name __pycache__) | $(BIN)/python
	$(PIP) --editable .
	$(COMPILE)
	touch $@

$(VENV)/.tools: pyproject.toml constraints.txt | $(VENV)/.installed
	$(PIP) --editable ".[dev]"
	$(COMPILE)
	touch $@
