PYTHON ?= python3
BIN := .venv/bin

.PHONY: figures test lint pytest bench setup

figures: setup  ## Run the whole paper into results/
	$(BIN)/rsgsim reproduce

test: lint pytest  ## Lint, check the types, and run the tests

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

pytest: setup  # neighbouring tests need the same kernels, and worksteal keeps them on one worker
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

bench: setup  ## Measure the speed against C; needs a C compiler
	$(BIN)/python benchmarks/speed.py

setup: .venv/.installed

.venv/.installed: pyproject.toml
	@echo "Setting up .venv: about 60 packages, which takes a few minutes the first time."
	$(PYTHON) -m venv --upgrade-deps .venv
	$(BIN)/python -m pip install --editable '.[dev]'
	@touch $@
