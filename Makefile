PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
# Test files share trained runs, so each stays in one process; and each process takes one core.
TEST_ARGS ?= -n auto --maxprocesses 4 --dist loadfile

.PHONY: install demo test lint bench

install: $(VENV)/installed

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "SeizureNet needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --editable '.[dev]'
	touch $@

$(VENV)/installed-bench: $(VENV)/installed
	$(BIN)/python -m pip install --editable '.[dev,bench]'
	touch $@

demo: install
	$(BIN)/seizurenet run demo

test: install
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest $(TEST_ARGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/installed-bench
	$(BIN)/python -m benchmarks $(BENCH_ARGS)
