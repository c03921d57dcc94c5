PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test bench microbench lint format build browser clean

demo: .venv/.user build
	mkdir -p out
	$(BIN)/valetopt solve examples/district --out out/plan.json --report out/report.html
	@echo "Open out/report.html in a browser."

test: .venv/.developer build
	$(BIN)/pytest -q

# make bench ARGS="--quick my-city other-city"
bench: .venv/.developer build
	$(BIN)/python -m bench.run $(ARGS)

# Times the kernels beside the saved runs. `make microbench SAVE=name` saves this one too.
microbench: .venv/.developer build
	$(BIN)/pytest -q bench --benchmark-storage=bench/saved --benchmark-compare='*/*' \
	  --benchmark-timer=time.process_time --benchmark-min-time=0.001 --benchmark-max-time=0.2 \
	  --benchmark-group-by=name --benchmark-columns=min,median,iqr $(if $(SAVE),--benchmark-save=$(SAVE))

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

# Installs Chromium, in which the tests open the report. Without it they skip that, except in CI.
browser:
	command -v chromium || command -v chromium-browser || { \
	  as_root=$$([ "$$(id -u)" = 0 ] || echo sudo); $$as_root apt-get update -qq && \
	  $$as_root env DEBIAN_FRONTEND=noninteractive \
	    apt-get install -y -qq --no-install-recommends chromium fonts-liberation; }

clean:
	rm -rf .venv build dist out *.egg-info
	find valetopt -name '*.so' -delete

.venv/.tools:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q "setuptools>=77" "Cython>=3.1"
	touch $@

.venv/.user: pyproject.toml | build
	$(BIN)/pip install -q --no-build-isolation -e ".[report]"
	touch $@

.venv/.developer: pyproject.toml | build
	$(BIN)/pip install -q --no-build-isolation -e ".[all,dev]"
	touch $@
