PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
SOURCES := pyproject.toml CMakeLists.txt $(shell find cpp python -type f -not -name '*.pyc')
INSTALL := $(BIN)/pip install --quiet --config-settings=cmake.define.FEJER_WERROR=$(if $(CI),ON,OFF)

.PHONY: demo test lint bench clean

demo: $(VENV)/.core
	$(BIN)/python examples/separate_polyhedra.py

test: $(VENV)/.test
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/python -m pytest

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	find cpp -name '*.[ch]pp' | xargs $(BIN)/clang-format --dry-run --Werror
	$(BIN)/mypy

bench: $(VENV)/.bench
	env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/python benchmarks/run.py $(ARGS)

clean:
	rm -rf $(VENV) build dist

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: $(SOURCES) | $(BIN)/pip
	$(INSTALL) .
	touch $@

$(VENV)/.test: $(SOURCES) | $(BIN)/pip
	$(INSTALL) ".[test,lint]"
	touch $@ $(VENV)/.core

$(VENV)/.bench: $(SOURCES) | $(BIN)/pip
	$(INSTALL) ".[bench]"
	touch $@ $(VENV)/.core
