PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
LOWEST ?= .venv-lowest
# Test files share trained runs, so each stays in one process; and each process takes one core.
TEST_ARGS ?= -n auto --maxprocesses 4 --dist loadfile
# Lints and formats the review page's scripts. It needs Node.js.
BIOME ?= npx --yes @biomejs/biome@2.6.9

.PHONY: install demo test test-gpu test-lowest lint bench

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
	if command -v nvidia-smi >/dev/null; then $(MAKE) test-gpu; fi

# All other tests hide the GPUs, so these need a process of their own.
test-gpu: install
	SEIZURENET_TEST_DEVICE=cuda $(BIN)/python -m pytest tests/gpu

# Each >= of pyproject.toml becomes ==. Old releases have wheels only for Python 3.11.
# braindecode is left out, because it asks for newer versions of several of them.
$(LOWEST)/installed: pyproject.toml
	$(PYTHON) -m venv $(LOWEST)
	grep -oE '"[A-Za-z][^" ]*>=[0-9.]+' pyproject.toml | sed -E 's/"|\[.*\]//g; s/>=/==/' > $(LOWEST)/versions.txt
	$(LOWEST)/bin/python -m pip install --prefer-binary --constraint $(LOWEST)/versions.txt --editable '.[test]'
	touch $@

test-lowest: $(LOWEST)/installed
	OMP_NUM_THREADS=1 $(LOWEST)/bin/python -m pytest $(TEST_ARGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIOME) ci --error-on-warnings

bench: $(VENV)/installed-bench
	$(BIN)/python -m benchmarks $(BENCH_ARGS)
