# Each target builds what it needs in .venv.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet

.PHONY: demo test lint

demo: $(VENV)/base.stamp
	$(BIN)/robcovstat demo

test: $(VENV)/test.stamp
	$(BIN)/pytest -q

lint: $(VENV)/test.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(VENV)/base.stamp: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) -e .
	touch $@

$(VENV)/test.stamp: $(VENV)/base.stamp
	$(INSTALL) -e ".[test,lint]"
	touch $@
