# Every target does its own set-up in .venv. See docs/development.md.

PYTHON ?= $(shell for python in python3 python3.14 python3.13 python3.12 python3.11 python; do \
	$$python -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$python && break; done)
ARGS ?=

BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
PACKAGES := tracker replay_data consumers
CYTHON_SOURCES := $(shell find $(PACKAGES) -name '*.pyx' -o -name '*.pxd' -o -name '*.pxi')
HEADERS := $(shell find $(PACKAGES) -name '*.h' -o -name '*.hpp')
SANITIZE := -fsanitize=address,undefined -fno-sanitize-recover=undefined
SANITIZED := build/sanitized
FUZZED := build/fuzzed
# The C++ runtime is preloaded too, or AddressSanitizer aborts at the first exception.
SANITIZER_RUNTIME = $$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)

.PHONY: help build demo test test-fast bench df-louvain wheel reference test-debezium test-install test-kills test-soak test-sanitized fuzz lint format kafka clean
# Two runs of pip in one venv would damage it. The kernels compile in parallel all the same.
.NOTPARALLEL:

help: ## list the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "make %-16s%s\n", $$1, $$2}' Makefile

build: .venv/.compiled ## install into .venv and compile what has changed
	@$(BIN)/python -m compileall -q $(PACKAGES)

demo: build ## track a generated stream and serve its dashboard
	$(BIN)/community-tracker demo $(ARGS)

test: build .venv/.tools ## run the tests; ARGS goes to pytest
	PYTHONDONTWRITEBYTECODE= OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 3 --dist worksteal $(ARGS)

test-fast: build .venv/.tools ## the quick tests, with no broker and no browser
	PYTHONDONTWRITEBYTECODE= OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist worksteal --fast $(ARGS)

bench: build .venv/.tools ## measure beside the peers (Linux); ARGS=--quick, or names of sections
	@$(BIN)/python -m benchmarks $(ARGS)

df-louvain: .venv/.tools ## build DF-Louvain, a peer for make bench (needs OpenMP)
	$(PIP) 'scikit-build-core[pyproject]<0.8' pybind11 cmake ninja
	PATH="$(CURDIR)/$(BIN):$$PATH" $(PIP) --no-build-isolation df-louvain==0.1.5

wheel: .venv/.tools ## build a manylinux wheel in dist, which installs without a compiler
	rm -rf dist
	$(BIN)/python -m build --outdir dist/unrepaired
	PATH="$(CURDIR)/$(BIN):$$PATH" auditwheel repair --wheel-dir dist dist/unrepaired/*.whl
	rm -r dist/unrepaired

reference: build ## write docs/reference from the code
	$(BIN)/python docs/reference/generate.py

test-install: wheel ## run the product from that wheel with no compiler at hand, and from a git URL
	$(BIN)/pytest -m packaging tests/test_packaging.py $(ARGS)

test-debezium: build .venv/.tools ## follow a real PostgreSQL table through Kafka Connect and Debezium
	$(BIN)/pytest -m debezium tests/consumers/kafka/formats/test_debezium.py $(ARGS)

test-kills: build .venv/.tools ## 200 kills, 200 other faults and 200 changes of the input; ARGS="--kills 9 --faults 9 --changes 9"
	$(BIN)/python -m tests.support.kills $(ARGS)

test-soak: build .venv/.tools ## the tests that take minutes: large graphs, and more seeds and cases
	$(BIN)/pytest --numprocesses 2 -m soak $(ARGS)

test-sanitized: .venv/.tools ## run the library's tests under AddressSanitizer and UBSan (Linux, GCC)
	CFLAGS="$(SANITIZE)" CXXFLAGS="$(SANITIZE)" LDFLAGS="$(SANITIZE)" \
		$(BIN)/python setup.py --quiet build --build-base $(SANITIZED) --build-lib $(SANITIZED)/lib
	LD_PRELOAD="$(SANITIZER_RUNTIME)" \
		ASAN_OPTIONS=detect_leaks=0 PYTHONMALLOC=malloc PYTHONPATH=$(CURDIR)/$(SANITIZED)/lib \
		$(BIN)/pytest --capture=sys -o pythonpath="$(SANITIZED)/lib ." $(or $(ARGS),tests/tracker tests/replay_data/files)

# UBSan must abort, as its plain exit would keep libFuzzer from saving the input.
fuzz: .venv/.tools ## fuzz the parsers under the sanitizers (Linux, GCC); ARGS="--seconds 60", or names of targets
	@$(PIP) atheris
	flags="$(SANITIZE) -fsanitize-coverage=trace-pc"; CFLAGS="$$flags" CXXFLAGS="$$flags" LDFLAGS="$(SANITIZE)" \
		$(BIN)/python setup.py --quiet build --build-base $(FUZZED) --build-lib $(FUZZED)/lib
	$(CC) -O2 -shared -fPIC tests/fuzz/coverage.c -o $(FUZZED)/coverage.so
	LD_PRELOAD="$(CURDIR)/$(FUZZED)/coverage.so $(SANITIZER_RUNTIME)" PYTHONMALLOC=malloc \
		ASAN_OPTIONS=detect_leaks=0:verify_asan_link_order=0 UBSAN_OPTIONS=abort_on_error=1 \
		PYTHONPATH=$(CURDIR)/$(FUZZED)/lib:$(CURDIR) $(BIN)/python -P -m tests.fuzz $(ARGS)

# cython-lint looks for pycodestyle on the PATH.
lint: .venv/.tools ## check style, types and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@PATH="$(CURDIR)/$(BIN):$$PATH" cython-lint $(CYTHON_SOURCES)
	npx --yes @biomejs/biome@2.6.11 lint --error-on-warnings
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python -m tests.support.cimports

format: .venv/.tools ## format the code and sort its imports
	$(BIN)/ruff check --select I --fix .
	$(BIN)/ruff format .

kafka: .venv/.tools ## run Apache Kafka on 127.0.0.1:9092 until Ctrl-C
	$(BIN)/python -m tests.support.broker $(ARGS)

clean: ## remove .venv and all that was compiled
	rm -rf .venv build dist *.egg-info
	find $(PACKAGES) -name '*.so' -delete

$(BIN)/pip:
	@"$(PYTHON)" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || { \
		echo "Python 3.11 or later is needed. Install it, or name it: make PYTHON=/path/to/python" >&2; exit 1; }
	@"$(PYTHON)" -m venv .venv || { \
		echo "Could not create .venv. On Debian or Ubuntu: apt install python3-venv" >&2; exit 1; }

# BUILD_ONLY matches no kernel here: pip would compile them in a folder that later builds cannot reuse.
.venv/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	@command -v $(firstword $(CXX)) >/dev/null || { \
		echo "A C++17 compiler is needed, and $(CXX) was not found." \
			"On Debian or Ubuntu: apt install g++. On macOS: xcode-select --install" >&2; exit 1; }
	@$(BIN)/python -c 'import sysconfig; open(sysconfig.get_path("include") + "/Python.h")' 2>/dev/null || { \
		echo "Python's C headers are needed. On Debian or Ubuntu: apt install python3-dev" >&2; exit 1; }
	@echo "Installing dependencies into .venv"
	@$(PIP) Cython setuptools
	@BUILD_ONLY=nothing $(PIP) --no-build-isolation --editable .
	@touch $@

.venv/.tools: .venv/.installed
	@echo "Installing test tools into .venv"
	@BUILD_ONLY=nothing $(PIP) --no-build-isolation --editable '.[dev]'
	@touch $@

.venv/.compiled: .venv/.installed setup.py $(CYTHON_SOURCES) $(HEADERS)
	@echo "Compiling the kernels"
	@BUILD_ONLY= $(BIN)/python setup.py --quiet build_ext --inplace
	@touch $@
