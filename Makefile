PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PIP := $(BIN)/pip install --quiet --constraint constraints.txt

.PHONY: demo test lint bench rehearsal soak fuzz mutate install

install: $(VENV)/installed

demo: $(VENV)/installed
	$(BIN)/gateway demo $(ARGS)

test: $(VENV)/installed-dev
	-PYTHON=$(PYTHON) tools/install_pyas2lib.sh
	$(BIN)/python -m compileall -q gateway transactions rating certs
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 $(ARGS)

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

bench: $(VENV)/installed-dev
	-PYTHON=$(PYTHON) tools/install_pyas2lib.sh
	$(BIN)/python -m tests.bench.run $(ARGS)

rehearsal: $(VENV)/installed-dev
	$(BIN)/python -m compileall -q gateway transactions rating certs
	$(BIN)/python -m tests.rehearsal.run $(ARGS)

soak: $(VENV)/installed-dev
	FAULTS=$(or $(FAULTS),1000) $(BIN)/pytest --capture=no tests/faults/test_conservation.py $(ARGS)

fuzz: $(VENV)/installed-dev
	$(PIP) --editable '.[fuzz]'
	$(BIN)/python -m tests.fuzz.run $(or $(ARGS),60)

mutate: $(VENV)/installed-dev
	$(PIP) --editable '.[mutate]'
	$(BIN)/python tools/mutate.py $(ARGS)

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(PIP) --editable .
	touch $@

$(VENV)/installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(PIP) --editable '.[dev]'
	touch $@ $(VENV)/installed
