PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
SOURCES := pyproject.toml CMakeLists.txt $(shell find cpp python -type f -not -name '*.pyc')
# An isolated build has its headers in a new folder each time, and so would compile everything again.
INSTALL := $(BIN)/pip install --quiet --no-build-isolation --config-settings=cmake.define.FEJER_WERROR=$(if $(CI),ON,OFF)

.PHONY: demo test lint bench sanitize portable packages clean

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

# A build of its own in build/$(1), with the settings $(2), that takes the place of the installed one.
variant = $(INSTALL) --no-deps --upgrade --target build/$(1)/site --config-settings=build-dir=build/$(1)/cmake $(2) .
pytest_on = PATH="$(CURDIR)/$(BIN):$$PATH" PYTHONPATH="$(CURDIR)/build/$(1)/site" $(BIN)/python -m pytest $(ARGS)

# Python itself is not instrumented, so the runtimes are preloaded, and its own leaks are not ours to count.
sanitize: $(VENV)/.test
	$(call variant,sanitize,--config-settings=cmake.define.FEJER_SANITIZE=ON --config-settings=install.strip=false)
	LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
	ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 $(call pytest_on,sanitize) --capture=sys -m "not resident_memory"

portable: $(VENV)/.test
	CXX=clang++ $(call variant,portable,--config-settings=cmake.define.FEJER_OPENMP=OFF)
	$(call pytest_on,portable)

packages:
	PYTHON=$(PYTHON) tests/install_packages.sh

clean:
	rm -rf $(VENV) build dist

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.tools: pyproject.toml | $(BIN)/pip
	$(BIN)/python -c "import tomllib; print(*tomllib.load(open('$<', 'rb'))['build-system']['requires'], sep='\n')" >$@.txt
	$(BIN)/pip install --quiet --requirement $@.txt cmake ninja
	touch $@

$(VENV)/.core: $(SOURCES) $(VENV)/.tools
	$(INSTALL) .
	touch $@

$(VENV)/.test: $(SOURCES) $(VENV)/.tools
	$(INSTALL) ".[test,lint]"
	touch $@ $(VENV)/.core

$(VENV)/.bench: $(SOURCES) $(VENV)/.tools
	$(INSTALL) ".[bench]"
	touch $@ $(VENV)/.core
