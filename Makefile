# Each target makes the virtual environment that it needs.
PYTHON ?= python3
VENV ?= .venv
RUN = $(VENV)/bin/python -m
COMPILED = pyproject.toml setup.py $(wildcard src/qbt_fast/*.pyx src/qbt_fast/*.pxd src/qbt_fast/*.h)

.PHONY: demo test lint accuracy bench bench-full clean

demo: $(VENV)/has-core
	$(RUN) qbt_fast search src/qbt_fast/bundled/example.wav --top 5

test: $(VENV)/has-test
	$(RUN) pytest -q

lint: $(VENV)/has-dev
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy

accuracy: $(VENV)/has-dev
	$(RUN) benchmarks.accuracy $(ARGS)

bench: $(VENV)/has-dev
	$(RUN) pytest -q benchmarks $(ARGS)

bench-full: $(VENV)/has-dev
	$(RUN) pytest -q benchmarks --full $(ARGS)

clean:
	rm -rf $(VENV) build src/*.egg-info src/qbt_fast/*.so

$(VENV)/bin/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-core: $(COMPILED) | $(VENV)/bin/python
	$(RUN) pip install -q --disable-pip-version-check -e .
	touch $@

$(VENV)/has-test: $(COMPILED) | $(VENV)/bin/python
	$(RUN) pip install -q --disable-pip-version-check -e '.[test]'
	touch $(VENV)/has-core $@

$(VENV)/has-dev: $(COMPILED) | $(VENV)/bin/python
	$(RUN) pip install -q --disable-pip-version-check -e '.[dev]'
	touch $(VENV)/has-core $(VENV)/has-test $@
