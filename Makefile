# Each target sets up .venv by itself. `make PYTHON=python3.13 ...` chooses the Python for a new one.
PYTHON ?= $(shell for python in python3 python3.13 python3.12 python3.11; do \
	$$python -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$python && break; done)
VENV ?= .venv
BIN = $(VENV)/bin
LOWEST = .venv-lowest
NEWEST = .venv-constraints
SCENARIO ?= partial-migration
VERSIONS ?= --constraint constraints.txt
INSTALL = $(BIN)/pip install --quiet --disable-pip-version-check $(VERSIONS)

.PHONY: run test test-slow docs reference test-docs lint long lowest constraints experiments benchmark

run: $(VENV)/installed
	$(BIN)/abm run $(SCENARIO)

test: $(VENV)/installed-dev
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile $(TESTS)

test-slow: $(VENV)/installed-dev
	$(MAKE) test TESTS="-m slow"

# From nothing each time, since an example's output depends on more than its page.
docs: $(VENV)/installed-docs
	rm -rf docs/_build
	$(BIN)/sphinx-build --fail-on-warning docs docs/_build/html
	@echo "Open docs/_build/html/index.html"

reference: $(VENV)/installed
	$(BIN)/python docs/_ext/write_reference.py

test-docs: $(VENV)/installed-dev docs
	$(MAKE) test TESTS="-m docs"

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

long: $(VENV)/installed-dev
	$(BIN)/pytest -m long -s --timeout 0
	$(MAKE) lowest

# The tests again, with each dependency at the lowest version that pyproject.toml allows, and its own at the newest.
# Old libraries use what newer ones have deprecated, which is no fault of this package.
lowest: | $(BIN)/pip
	$(BIN)/python -m venv --clear $(LOWEST)
	$(LOWEST)/bin/pip install --quiet --disable-pip-version-check uv
	$(LOWEST)/bin/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct --only-binary :all: \
		-e '.[cluster,explore,test]'
	$(LOWEST)/bin/pytest -q -n auto --maxprocesses 4 --dist loadfile -m 'not long and not docs' \
		-W ignore::DeprecationWarning $(TESTS)

# The newest versions that the oldest supported Python can have, so that the later ones can install them too.
constraints:
	python3.11 -m venv --clear $(NEWEST)
	$(NEWEST)/bin/pip install --quiet --disable-pip-version-check -e '.[dev]'
	{ head -n 1 constraints.txt && $(NEWEST)/bin/pip freeze --exclude-editable; } > $(NEWEST)/constraints.txt
	mv $(NEWEST)/constraints.txt constraints.txt

experiments: $(VENV)/installed
	$(BIN)/python -m experiments.run_all

benchmark: $(VENV)/installed
	$(BIN)/python experiments/benchmarks/run.py

$(BIN)/pip:
	@test -n "$(PYTHON)" || { echo "Python 3.11 or later is needed. Name one, as in: make PYTHON=python3.12 run"; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) -e .
	@touch $@

$(VENV)/installed-docs: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) -e '.[docs]'
	@touch $@ $(VENV)/installed

$(VENV)/installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) -e '.[dev]'
	@touch $@ $(VENV)/installed $(VENV)/installed-docs
