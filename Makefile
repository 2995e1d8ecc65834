# Every target creates .venv and installs what it needs. Pass options with ARGS="...".
PYTHON ?= python3
BIN := .venv/bin
PINS := envs/constraints.txt
# With this set, every job would compile the library again.
unexport PYTHONDONTWRITEBYTECODE
# uv installs in seconds what takes pip minutes. Compiling a library instead would take hours, or fail;
# connection-pool is plain Python that has no wheel.
INSTALL := $(BIN)/uv pip install --quiet --compile-bytecode --prerelease explicit \
	--only-binary :all: --no-binary connection-pool --no-binary scbiglasso

.PHONY: run test coverage lint docs test-slurm test-sge test-conda test-lowest test-newest bench pins settings

run: .venv/with-cluster
	@$(BIN)/python -P -m scbiglasso._cli.make_run $(ARGS)

# Two workers share the cores, and BLAS threads would only wait on each other. The slow workflow tests go
# first, so that neither worker is left with them at the end.
test: lint
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder $(ARGS)

# Tracing slows the tests by about a fifth.
coverage:
	$(MAKE) test ARGS="--cov $(ARGS)"

lint: .venv/with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

test-slurm: .venv/with-dev
	$(BIN)/python -m pytest -m slurm tests/workflow/schedulers $(ARGS)

# Grid Engine listens on every interface, so it gets a network of its own that has only loopback.
test-sge: .venv/with-dev
	unshare --net sh -c 'ip link set lo up && exec "$$@"' - \
		$(BIN)/python -m pytest -m sge tests/workflow/schedulers $(ARGS)

# Needs conda on the PATH, and the network for conda-forge and PyPI.
test-conda: .venv/with-dev
	$(BIN)/python -m pytest -m conda tests/workflow/test_conda.py $(ARGS)

# Each installs the wheel, with no pins, in an environment of its own, and runs the examples there.
# The tutorial runs outside the checkout.
test-lowest: RESOLUTION := lowest-direct
test-newest: RESOLUTION := highest
test-lowest test-newest: | $(BIN)/uv
	rm -rf .venv/$@
	$(PYTHON) -m venv --without-pip .venv/$@
	$(INSTALL) --no-compile-bytecode --python .venv/$@ --resolution $(RESOLUTION) \
		--refresh-package scbiglasso ".[cluster]"
	.venv/$@/bin/scbiglasso run --config config.yaml --out .venv/$@/results $(ARGS)
	.venv/$@/bin/python .ci/check_examples.py .venv/$@/results
	@if [ -n "$$SCBIGLASSO_OFFLINE" ] && [ ! -d "$$SCBIGLASSO_DATA" ]; then echo "Offline: no tutorial."; else \
		[ -z "$$SCBIGLASSO_DATA" ] || SCBIGLASSO_DATA=$$(cd "$$SCBIGLASSO_DATA" && pwd); \
		folder=$$(mktemp -d) && trap 'rm -rf "$$folder"' EXIT && cd "$$folder" && \
		"$(CURDIR)/.venv/$@/bin/python" "$(CURDIR)/.ci/follow_page.py" "$(CURDIR)/docs/tutorial.md"; fi

docs: .venv/with-docs
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --conf-dir docs --doctree-dir .venv/doctrees . site
	@echo "Open site/index.html"

bench: .venv/with-bench
	$(BIN)/python -m benchmarks $(ARGS)

settings: .venv/with-dev
	$(BIN)/python -c 'from scbiglasso import tl; from scbiglasso._settings import derived; derived.write(tl.biglasso)'

pins: $(BIN)/uv
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--upgrade --no-header --no-annotate --quiet --output-file $(PINS)

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "scbiglasso needs Python 3.11 or later. Name one: make PYTHON=python3.11"; exit 1; }
	@test -x $(BIN)/python || $(PYTHON) -m venv .venv
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check uv

.venv/with-%: pyproject.toml $(PINS) | $(BIN)/uv
	@echo "Installing scbiglasso and its dependencies in .venv"
	@$(INSTALL) --python $(BIN)/python --constraint $(PINS) --editable ".[$*]" || { \
		echo "The pinned versions did not install here. Trying the newest that have wheels for this system."; \
		$(INSTALL) --python $(BIN)/python --editable ".[$*]"; }
	@touch $@
