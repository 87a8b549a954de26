# Each target sets up what it needs in a virtual environment, on first use.
PYTHON ?= python3
PYTHON312 ?= python3.12
VENV ?= .venv
SCENARIO ?= munk
OUT ?= results
BIN = $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

.PHONY: run test lab lint notebooks bench docs

run: $(VENV)/has-core
	$(BIN)/workbench run "$(SCENARIO)" --out "$(OUT)"

# The tests start many interpreters, so the library is compiled to bytecode once, as pip would do.
test: $(VENV)/has-test
	$(BIN)/python -m compileall -q workbench
	$(BIN)/python -m pytest -n 2 --dist loadfile --no-loadscope-reorder $(ARGS)

lab: $(VENV)/has-lab
	$(BIN)/jupyter lab notebooks $(ARGS)

lint: $(VENV)/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The manual, the stored notebooks and the API reference as one site. A broken link fails it.
docs: $(VENV)/has-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs --doctree-dir build/doctrees . build/site
	@echo "Open build/site/index.html"

# Re-execute the committed notebooks and their pictures. Needs Chromium.
notebooks: $(VENV)/has-test
	$(BIN)/python tools/refresh_notebooks.py $(ARGS)

# Bellhop is GPL and needs Python 3.12, so it lives in an environment of its own.
bench: $(VENV)/has-bench
ifndef BELLHOP_PYTHON
	-test -d .venv-bellhop || $(PYTHON312) -m venv .venv-bellhop
	-.venv-bellhop/bin/python -m pip install --quiet aubellhop==0.2.1
endif
	$(BIN)/python benchmarks/run.py $(ARGS)

$(VENV)/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed; name one, as in: make run PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-%: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable ".$(if $(filter core,$*),,[$*])"
	@touch $@
