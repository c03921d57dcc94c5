PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint format build clean

demo: .venv/.user build
	mkdir -p out
	$(BIN)/valetopt solve examples/district --out out/plan.json

test: .venv/.developer build
	$(BIN)/pytest -q

lint: .venv/.developer build
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(BIN):$$PATH" cython-lint $(shell find valetopt -name '*.pyx' -o -name '*.pxd')
	$(BIN)/mypy

format: .venv/.developer
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

# Compiles what has changed since the last build.
build: .venv/.tools
	$(BIN)/python setup.py -q build_ext --inplace

clean:
	rm -rf .venv build dist out *.egg-info
	find valetopt -name '*.so' -delete

.venv/.tools:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q "setuptools>=77" "Cython>=3.1"
	touch $@

.venv/.user: pyproject.toml | build
	$(BIN)/pip install -q --no-build-isolation -e .
	touch $@

.venv/.developer: pyproject.toml | build
	$(BIN)/pip install -q --no-build-isolation -e ".[all,dev]"
	touch $@
