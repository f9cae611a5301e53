PYTHON ?= python3
PORT ?= 8000
SEED ?= 1
NEWEST_PYTHON ?= python3.13
# The demo keeps its data beside the checkout, unless INDEXADMIN_HOME says otherwise.
INDEXADMIN_HOME ?= .home
INSTALL = .venv/bin/uv pip install --quiet --compile-bytecode --python .venv/bin/python
# The tests start many processes, and none should have to compile the project again.
PYTEST = PYTHONDONTWRITEBYTECODE= .venv/bin/python -m pytest
ON_TWO_CORES = --numprocesses 2 --dist loadfile --no-loadscope-reorder
TEST_ASIDE = .venv/bin/uv pip install --quiet --python .venv/$@/bin/python $(1) --editable '.[dev]' && \
	$(subst .venv,.venv/$@,$(PYTEST)) $(ON_TWO_CORES) $(or $(TESTS),-m "not slow")
PIN = .venv/bin/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate pyproject.toml

.PHONY: demo test test-all test-oldest test-newest test-install kill-run fixtures check install pin

demo: .venv/installed
	@INDEXADMIN_HOME="$(INDEXADMIN_HOME)" exec .venv/bin/python manage.py demo --port $(PORT)

test: .venv/installed-dev
	$(PYTEST) $(ON_TWO_CORES) $(or $(TESTS),-m "not slow")

test-all: .venv/installed-dev
	$(PYTEST) $(ON_TWO_CORES) $(TESTS)

# The quick tests with every dependency at its lower bound, and on the newest Python that is claimed.
test-oldest: .venv/bin/uv
	.venv/bin/uv venv --quiet --clear --python .venv/bin/python .venv/$@
	.venv/bin/uv pip compile --quiet --resolution lowest-direct pyproject.toml > .venv/$@/lowest.txt
	$(call TEST_ASIDE,--constraint .venv/$@/lowest.txt)

test-newest: .venv/bin/uv
	.venv/bin/uv venv --quiet --clear --python $(NEWEST_PYTHON) .venv/$@
	$(call TEST_ASIDE,--constraint requirements-dev.txt)

test-install: .venv/installed-dev
	$(PYTEST) -s tests/app/processes/installing.py

kill-run: .venv/installed-dev
	KILL_RUN_KILLS=100 KILL_RUN_WEEKS=52 KILL_RUN_SEED=$(SEED) $(PYTEST) -s tests/app/processes/test_kills.py

fixtures: .venv/installed-dev
	.venv/bin/python -m tests.fixtures.generate

check: .venv/installed-dev
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	INDEXADMIN_HOME=.venv/check-home .venv/bin/python -m mypy calculations indexadmin manage.py
	.venv/bin/lint-imports
	INDEXADMIN_HOME=.venv/check-home .venv/bin/python manage.py makemigrations --check --dry-run

install: .venv/installed

pin: .venv/bin/uv
	$(PIN) --output-file requirements.txt
	$(PIN) --extra dev --constraint requirements.txt --output-file requirements-dev.txt

.venv/bin/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.12 $(MAKECMDGOALS)")'
	$(PYTHON) -m venv .venv
	.venv/bin/python -m pip install --quiet --disable-pip-version-check uv

.venv/installed: requirements.txt pyproject.toml | .venv/bin/uv
	@echo "Installing into .venv"
	@$(INSTALL) --requirement requirements.txt --editable .
	@touch $@

.venv/installed-dev: requirements-dev.txt .venv/installed
	@$(INSTALL) --requirement requirements-dev.txt
	@touch $@
