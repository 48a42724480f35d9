PYTHON ?= python3
VENV ?= .venv
LOWEST ?= .venv-lowest
BIN := $(VENV)/bin
EXAMPLES := $(wildcard volumes/*/release.toml)
# A quick subset that reaches each required library, and pyarrow.
QUICK_NEEDS := hypothesis pdr pytest
QUICK_TESTS := tests/inputs/test_arrays.py tests/inputs/test_long_tables.py \
	tests/inputs/test_workbook.py tests/released/test_interface.py tests/writers/tables/test_text_tables.py

.PHONY: demo test test-lowest lint docs bench bench-scale

demo: $(VENV)/.installed
	for manifest in $(EXAMPLES); do $(BIN)/archiver build $$manifest -o out || exit; done
	$(BIN)/archiver check --strict out

test: $(VENV)/.installed-dev
	$(BIN)/python -m compileall -q archiver
	$(BIN)/pytest -q -n auto --dist loadfile

test-lowest:
	$(PYTHON) -m venv $(LOWEST)
	$(PYTHON) .ci/lowest_versions.py > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/pip install -q --no-compile -c $(LOWEST)/constraints.txt -e ".[parquet]" $(QUICK_NEEDS)
	$(LOWEST)/bin/pytest -q -p no:cacheprovider $(QUICK_TESTS)

bench: $(VENV)/.installed-dev
	$(BIN)/python -m benchmarks speed

bench-scale: $(VENV)/.installed-dev
	$(BIN)/python -m benchmarks scale

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict archiver

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e ".[test,lint]"
	touch $@

docs: $(VENV)/.installed
	$(BIN)/archiver rules --format markdown > docs/rules.md
