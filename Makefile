# Each target installs what it needs into .venv. PYTHON is the interpreter that .venv is made from.
PYTHON ?= python3
BIN := .venv/bin
# Pinned, since any other release may be a download of several gigabytes.
TORCH ?= torch==2.13.0
# Installs skip compiling to bytecode, so the tests' many processes must be let to cache it.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test quick docs lint pytest sanitize check-wheel check-install bench-install clean no-kernel

demo: .venv/installed-demo
	$(BIN)/python examples/demo.py

# The checks that use one core each share the two; then pytest has both.
test: .venv/installed-test
	@$(MAKE) --no-print-directory -j2 check-wheel lint sanitize docs
	@$(MAKE) --no-print-directory pytest

quick: .venv/installed-test
	OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/pytest -q -n 2 \
	tests/methods/test_engines.py tests/methods/numerics tests/run/test_arguments.py

docs: .venv/installed-test
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

lint: .venv/installed-test
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

pytest: .venv/installed-test
	PGZOO_REQUIRE_C=1 OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 \
	$(BIN)/pytest -q -n 2 --dist worksteal --durations 10

sanitize: .venv/installed-test
ifeq ($(shell uname),Linux)
	PYTHON=$(BIN)/python sh scripts/sanitize.sh
else
	@echo "Skipped: the sanitizers need Linux and GCC."
endif

check-wheel: .venv/installed-test
	$(BIN)/python scripts/check_install.py wheel no-compiler

check-install: .venv/installed-test
	$(BIN)/python scripts/check_install.py

bench-install: .venv/installed-bench

clean:
	rm -rf .venv .*_cache .hypothesis demo.png site
	rm -f pgzoo/kernels/_native.* pgzoo/kernels/_build_failure.txt

.venv/made:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 10))' || \
	{ echo "pgzoo needs Python 3.10 or later. Name one: make PYTHON=python3.12"; exit 1; }
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q 'pip>=23.1'
	@touch $@

# An editable install compiles the C kernel in place, so it is repeated when the sources change,
# and for as long as there is no kernel.
KERNEL := build.py csrc $(wildcard csrc/*) $(if $(wildcard pgzoo/kernels/_native.*),,no-kernel)
.venv/installed-demo .venv/installed-test .venv/installed-bench: .venv/installed-%: \
		.venv/made pyproject.toml $(KERNEL)
	$(BIN)/python -m pip install -q --no-compile -e '.[$*]' $(if $(filter demo,$*),,'$(TORCH)')
	@touch $@
