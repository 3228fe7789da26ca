PYTHON ?= python3
VENV ?= .venv
CORPUS ?= corpus
FUZZ_SECONDS ?= 1800

BIN := $(VENV)/bin
CYTHON := $(shell find codec -name '*.pyx' -o -name '*.pxd')
KERNELS := $(CYTHON) $(shell find codec/bitrill codec/native/src -name '*.[ch]')
export PATH := $(abspath $(BIN)):$(PATH)

.PHONY: demo tour serve test test-integration test-sanitized test-image lint lint-python proto bench \
	soak fuzz dist clean

demo: $(VENV)/installed  ## Send a feed (or FILE) through a real server, beside deflate
	@$(BIN)/python scripts/demo.py $(if $(FILE),"$(FILE)")

tour: $(VENV)/installed  ## Replay a feed (or FILE) to a learning registry, and watch on the console
	@$(BIN)/python scripts/tour.py $(if $(FILE),"$(FILE)")

serve: $(VENV)/installed  ## Run the server on 127.0.0.1:50051
	$(BIN)/bitrill-server

test: $(VENV)/extra-test native  ## The tests that need nothing but Python and a C compiler
	$(BIN)/python -m pytest -q -n auto

test-integration: $(VENV)/extra-integration examples/node/node_modules js java  ## With real programs
	$(BIN)/python -m pytest -q -n auto --dist loadgroup tests/integration

test-sanitized: $(VENV)/extra-dev  ## The codec's tests under AddressSanitizer and UBSan
	scripts/sanitized.sh test

test-image: $(VENV)/installed  ## Build the container image, run it and stream a file through it
	$(BIN)/python scripts/test_image.py

lint: lint-python lint-native lint-js lint-java

lint-python: $(VENV)/extra-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint $(CYTHON)
	$(BIN)/python -m mypy
	$(BIN)/python -m mypy examples scripts
	$(BIN)/lint-imports
	buf lint
	buf breaking --against proto/released.binpb
	$(BIN)/python scripts/generate_proto.py --check

proto: $(VENV)/extra-dev  ## Regenerate the code after a change to a .proto file
	$(BIN)/python scripts/generate_proto.py

bench: $(VENV)/extra-bench js java-bench  ## Measure against the peers on CORPUS, and rewrite the docs' tables
	$(BIN)/python -m benchmarks "$(CORPUS)"

soak: $(VENV)/extra-integration  ## 20 minutes of 10,000 streams through failures; needs PostgreSQL
	$(BIN)/python -m tests.integration.soak

fuzz: $(VENV)/extra-dev $(VENV)/extra-fuzz  ## Fuzz the decoders for FUZZ_SECONDS in all; needs clang
	scripts/sanitized.sh fuzz $(FUZZ_SECONDS)

# The wheel is built from the sdist, so a file that MANIFEST.in leaves out fails here. It needs
# no library but libc, so auditwheel only checks and names it.
dist: | $(BIN)/python  ## The sdist, and a manylinux wheel for the venv's Python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check 'auditwheel>=6.8' build
	rm -rf build/dist
	$(BIN)/python -m build --quiet --outdir build/dist
	$(BIN)/auditwheel repair --patcher none --wheel-dir dist build/dist/*.whl
	cp build/dist/*.tar.gz dist

clean:
	rm -rf $(VENV) build dist *.egg-info examples/node/node_modules $(JS)/node_modules $(JS)/dist
	find codec -name '*.so' -delete

-include codec/native/native.mk
include client/js/js.mk
include client/java/java.mk

%/node_modules: %/package.json
	cd $* && npm install --ignore-scripts --no-audit --no-fund --loglevel=error
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml setup.py $(KERNELS) | $(BIN)/python
	@echo "Installing into $(VENV); compiling the kernels takes a minute or two."
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	$(BIN)/python -m compileall -q codec/bitrill client/bitrill_* server proto
	touch $@

# By name, pip finds the installed project and adds the extra without compiling again.
$(VENV)/extra-%: $(VENV)/installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check 'bitrill[$*]'
	touch $@
