PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
PYTEST := $(BIN)/pytest --numprocesses 3 --dist worksteal
COMPILE := uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate

.PHONY: demo serve test test-slow test-containers lint bench lock

demo: $(INSTALLED)
	$(BIN)/budgeted-ucb demo

serve: $(INSTALLED)
	$(BIN)/budgeted-ucb serve

# The tests start the service about a hundred times, so its source is compiled first.
test: $(INSTALLED)
	$(BIN)/python -m compileall -q app clients
	$(PYTEST) -m "not slow and not containers"

# The longest tests, which would take `make test` past five minutes on a small machine.
test-slow: $(INSTALLED)
	$(PYTEST) -m slow

# Needs a Docker engine. For a long run, give a count of faults: FAULTS=200.
test-containers: $(INSTALLED)
	$(BIN)/pytest --capture=no tests/containers

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Needs wrk. Choose parts with, for example, ARGS="--database sqlite --no-large".
bench: $(INSTALLED)
	$(BIN)/python -m benchmarks $(ARGS)

# Needs uv. The first file is what the service runs on. The second adds what the ChirpStack
# controller needs, and goes into the image. The third adds the other extras and the dev tools.
lock:
	$(COMPILE) pyproject.toml -o requirements.lock
	$(COMPILE) pyproject.toml --extra chirpstack -c requirements.lock -o requirements-chirpstack.lock
	$(COMPILE) pyproject.toml --all-extras --group dev -c requirements-chirpstack.lock -o requirements-dev.lock

$(INSTALLED): pyproject.toml requirements-dev.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=python3.12 ...")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-deps --requirement requirements-dev.lock
	$(BIN)/pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@
