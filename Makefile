# Each target installs what it needs. That takes only Python 3.11 or newer, with venv.
PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
PRODUCT := $(VENV)/.product
READY := $(VENV)/.ready
# Each process has its own Prefect, Dask and S3 servers.
PROCESSES ?= 2
# With it, each of the tests' many processes would compile every module again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow test-system lint pin

demo: $(PRODUCT)
	$(BIN)/codawatch demo

# The quick tier. tests/conftest.py says which tests are slow.
test: $(READY)
	$(BIN)/pytest -n $(PROCESSES) --dist loadgroup -m "not slow" --durations 5 $(TESTS)

test-slow: $(READY)
	$(BIN)/pytest -n $(PROCESSES) --dist loadfile -m slow $(TESTS)

# Schedules, clusters, containers and notebooks. Some need root, and programs that .ci/run installs.
test-system: $(READY)
	PATH="$$PATH:$(abspath $(VENV))/programs/bin" $(BIN)/pytest -n $(PROCESSES) --dist loadgroup tests/system/test_*.py

# mypy takes a package's name from its folder, so it is shown the clone through a link.
lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	links=$$(mktemp -d) && ln -s "$(CURDIR)" "$$links/codawatch" && cd "$$links" && \
	  $(BIN)/mypy --config-file codawatch/pyproject.toml --cache-dir "$(CURDIR)/.mypy_cache" -p codawatch && \
	  PYTHONPATH=. $(BIN)/lint-imports --config codawatch/pyproject.toml --no-cache; \
	  status=$$?; rm -r "$$links"; exit $$status

pin: $(READY)
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --all-extras --no-header --no-annotate \
	  pyproject.toml -o constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=...")'
	$(PYTHON) -m venv $(VENV)

$(PRODUCT): pyproject.toml constraints.txt | $(BIN)/python
	infra/install $(BIN) .
	@touch $@

$(READY): pyproject.toml constraints.txt | $(BIN)/python
	infra/install $(BIN) '.[dev]'
	@touch $@ $(PRODUCT)
