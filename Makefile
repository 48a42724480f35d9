PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
EXAMPLES := $(wildcard volumes/*/release.toml)

.PHONY: demo test lint docs bench bench-scale

demo: $(VENV)/.installed
	for manifest in $(EXAMPLES); do $(BIN)/archiver build $$manifest -o out || exit; done
	$(BIN)/archiver check --strict out

test: $(VENV)/.installed-dev
	$(BIN)/python -m compileall -q archiver
	$(BIN)/pytest -q -n auto --dist loadfile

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
