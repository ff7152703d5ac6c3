# Each target makes the virtual environment that it needs. See docs/development.md.
PYTHON ?= python3
NEWEST_PYTHON ?= python3.13
VENV ?= .venv
OLDEST = $(abspath $(VENV))-oldest/oldest.txt
RUN = $(VENV)/bin/python -m
INSTALL = pip install -q --disable-pip-version-check
KERNELS = src/qbt_fast src/qbt_fast/kernels
COMPILED = pyproject.toml setup.py $(wildcard $(foreach type,pyx pxd h,$(KERNELS:=/*.$(type))))

.PHONY: demo test lint accuracy baseline bench bench-full bench-indexes clean
.PHONY: wheels test-wheels test-windows test-install test-newest test-oldest test-arm test-memory

demo: $(VENV)/has-core
	$(RUN) qbt_fast search src/qbt_fast/bundled/example.wav --top 5
	$(RUN) scripts.make_demo build/demo
	$(RUN) qbt_fast index build/demo/music -o build/demo/music.qbt
	$(RUN) qbt_fast search build/demo/hum.wav -i build/demo/music.qbt

test: $(VENV)/has-core $(VENV)/has-test
	$(RUN) pytest -q $(ARGS)

lint: $(VENV)/has-dev
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy
	$(RUN) mypy --platform win32

accuracy: $(VENV)/has-core $(VENV)/has-dev
	$(RUN) benchmarks.accuracy $(ARGS)

baseline: $(VENV)/has-core $(VENV)/has-dev
	$(RUN) benchmarks.baseline

bench: baseline
	$(RUN) pytest -q benchmarks $(ARGS)

bench-full: baseline
	$(RUN) pytest -q benchmarks --full $(ARGS)

bench-indexes: $(VENV)/has-core
	$(RUN) research.collection 10000 30000 100000
	$(RUN) research.salience.libraries 60 240

test-install:
	$(PYTHON) -m venv $(VENV)-install
	$(VENV)-install/bin/python -m $(INSTALL) build
	$(VENV)-install/bin/python -m scripts.check_install $(ARGS)

test-newest:
	$(MAKE) test PYTHON=$(NEWEST_PYTHON) VENV=$(VENV)-newest

test-oldest:
	$(PYTHON) -m venv $(VENV)-oldest
	$(PYTHON) scripts/requirements.py test --oldest > $(OLDEST)
	$(VENV)-oldest/bin/python -m $(INSTALL) -r $(OLDEST)
	PIP_CONSTRAINT=$(OLDEST) PIP_BUILD_CONSTRAINT=$(OLDEST) $(VENV)-oldest/bin/python -m $(INSTALL) --no-deps .
	$(VENV)-oldest/bin/python -m pytest -q $(ARGS)

wheels: $(VENV)/has-wheels
	$(RUN) scripts.wheels $(ARGS)

test-wheels: $(VENV)/has-wheels
	$(RUN) scripts.check_install --wheel "$$($(RUN) scripts.wheels linux | tail -1)"

test-windows: $(VENV)/has-wheels
	$(RUN) scripts.check_windows $(ARGS)

test-arm: $(VENV)/has-wheels
	PYTHON=$(VENV)/bin/python bash scripts/check_arm.sh $(ARGS)

test-memory: $(VENV)/has-dev
	PYTHON=$(VENV)/bin/python bash scripts/check_memory.sh $(ARGS)

clean:
	rm -rf $(VENV) $(addprefix $(VENV)-,install newest oldest) build dist src/*.egg-info $(KERNELS:=/*.so)

$(VENV)/bin/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-core: $(COMPILED) | $(VENV)/bin/python
	@echo "Compiling the kernels, which takes a minute or two."
	$(RUN) $(INSTALL) -e .
	touch $@

$(VENV)/has-wheels: pyproject.toml | $(VENV)/bin/python
	$(RUN) scripts.requirements wheels > $(VENV)/wheels.txt
	$(RUN) $(INSTALL) -r $(VENV)/wheels.txt
	touch $@

$(VENV)/has-test $(VENV)/has-dev: $(VENV)/has-%: pyproject.toml | $(VENV)/bin/python
	$(RUN) scripts.requirements $* > $(VENV)/$*.txt
	$(RUN) $(INSTALL) -r $(VENV)/$*.txt
	touch $(VENV)/has-test $@
