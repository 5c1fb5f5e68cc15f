# Each target first sets up .venv, which needs only Python 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: app lab test lint bench calibrate notebooks settings

lab: .venv/.ready
	$(BIN)/popwidgets lab notebooks $(ARGS)

app: .venv/.ready
	$(BIN)/popwidgets app $(ARGS)

# loadscope keeps the cells of a notebook in one process, and so in order.
test: .venv/.ready
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadscope $(ARGS)

lint: .venv/.ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/.ready
	$(BIN)/python -m benchmarks $(ARGS)

calibrate: .venv/.ready
	$(BIN)/python -m calibration $(ARGS)

notebooks: .venv/.ready
	$(BIN)/python scripts/run_notebooks.py $(ARGS)

settings: .venv/.ready
	$(BIN)/python scripts/write_settings.py

.venv/.ready: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[test,lint,dask]"
	touch $@
