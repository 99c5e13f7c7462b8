# Every target sets up what it needs in .venv. It takes Python 3.11+ and a C++20 compiler.
PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)

CPP := $(wildcard native/*.?pp native/*/*.?pp)
NATIVE := $(CPP) CMakeLists.txt
SANITIZED := build/sanitized
# The tests that reach C++ within their own process.
NATIVE_TESTS := tests/search tests/codes/test_searched.py tests/beam/test_kernel.py tests/beam/test_tree.py \
	tests/reads/test_clusters.py tests/reads/test_native.py tests/repair/test_native.py \
	tests/pool/test_alphabet.py tests/test_golden.py tests/test_fuzz.py
# These are slow there, and reach no C++ that the others do not.
WORTH_SANITIZING := not (calibrated or whole_pool or (mutated and (alphabets or table)) or too_large or resumes)
# Python itself is not instrumented, so the runtimes are preloaded, and its leaks are not ours.
RUNTIMES = $$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libubsan.so)
SANITIZE = ELISION_NATIVE=$$(ls $(SANITIZED)/_native*.so) ASAN_OPTIONS=detect_leaks=0 \
	LD_PRELOAD="$(RUNTIMES) $$($(CXX) -print-file-name=libstdc++.so)"

.PHONY: demo test lint format sanitize fuzz install-check bench plots

demo: .venv/.built
	$(BIN)/elision demo

test: .venv/.dev
	$(BIN)/pytest -q -n auto --dist worksteal

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/clang-format --dry-run --Werror $(CPP)
	ls $(filter %.cpp,$(CPP)) | xargs -P 2 -I {} clang-tidy --quiet {} -- -std=c++20 -I native \
		-isystem "$$(python -c 'import sysconfig; print(sysconfig.get_path("include"))')" \
		-isystem "$$(python -c 'import nanobind; print(nanobind.include_dir())')"

format: .venv/.dev
	$(BIN)/ruff format .
	$(BIN)/clang-format -i $(CPP)

sanitize: $(SANITIZED)/.built
	$(SANITIZE) pytest -q -n auto --dist worksteal --capture=sys $(NATIVE_TESTS) -k "$(WORTH_SANITIZING)"

# Each target runs for so many inputs, or until the time is up.
RUNS ?= 100000
SECONDS ?= 1800
TARGETS ?= text alphabets flanks raw_reads pool manifest_fields tree_pool tree_manifest_fields whole_pool \
	sketch resealed_sketch resealed_old_sketch folder_stream table
# Atheris sees coverage only through the runtime that it ships.
fuzz: RUNTIMES = $$(python -c 'import atheris; print(atheris.path())')/asan_with_fuzzer.so
fuzz: $(SANITIZED)/.built
	$(BIN)/pip install -q atheris
	for target in $(TARGETS); do \
		$(SANITIZE) python tests/fuzz_targets.py $$target -runs=$(RUNS) -max_total_time=$(SECONDS) \
			-timeout=120 -detect_leaks=0 -rss_limit_mb=6000 -artifact_prefix=build/ || exit; \
	done

install-check: .venv/.dev
	bash .ci/install-check

bench: .venv/.dev
	$(BIN)/python -m benchmarks $(ARGS)

plots: .venv/.dev
	$(BIN)/python docs/plots.py

.venv/.tools: pyproject.toml
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11+ is needed")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install -q "scikit-build-core>=0.11" "nanobind>=2.4" cmake ninja
	touch $@

INSTALL := $(BIN)/pip install -q --no-build-isolation -Cbuild-dir=build/release -e

.venv/.built: .venv/.tools $(NATIVE)
	$(INSTALL) .
	touch $@

.venv/.dev: .venv/.tools $(NATIVE)
	$(INSTALL) ".[plot,cluster,dev]"
	touch $@ .venv/.built

$(SANITIZED)/.built: .venv/.dev
	$(BIN)/cmake -S . -B $(SANITIZED) -G Ninja --log-level=WARNING -DELISION_SANITIZE=ON \
		-DPython_EXECUTABLE=$(BIN)/python -Dnanobind_DIR="$$(python -m nanobind --cmake_dir)"
	$(BIN)/cmake --build $(SANITIZED)
	touch $@
