# Each target first sets up .venv, which needs only Python 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: app lab test test-lowest lint bench calibrate notebooks settings

lab: .venv/.ready
	$(BIN)/popwidgets lab notebooks $(ARGS)

app: .venv/.ready
	$(BIN)/popwidgets app $(ARGS)

# loadscope keeps the cells of a notebook in one process, and so in order.
test: .venv/.ready
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadscope $(ARGS)

# The same tests, with every dependency at the lowest version that pyproject.toml allows.
test-lowest: .venv-lowest/.ready
	PATH="$(CURDIR)/.venv-lowest/bin:$$PATH" python -m pytest -n auto --maxprocesses 4 --dist loadscope $(ARGS)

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
	$(BIN)/python -m pip install --quiet --editable ".[test,lint,dask,gis]"
	touch $@

.venv-lowest/.ready: pyproject.toml
	$(PYTHON) -m venv --clear .venv-lowest
	.venv-lowest/bin/python scripts/lowest_versions.py > .venv-lowest/pins.txt
	.venv-lowest/bin/python -m pip install --quiet --requirement .venv-lowest/pins.txt --editable ".[test,dask,gis]"
	touch $@
