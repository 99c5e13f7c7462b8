# Every target sets up what it needs in .venv. It takes Python 3.11+ and a C++20 compiler.
PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)
# The tests start Python hundreds of times, and each would compile the package again.
unexport PYTHONDONTWRITEBYTECODE

CPP := $(sort $(shell find native -name '*.[ch]pp'))
SOURCES := $(filter %.cpp,$(CPP))
C := $(sort $(shell find c docs/tools -name '*.[ch]' -o -name '*.ino'))
C_LIBRARY := c/src/elision_packet.c c/src/elision_packet.h
NATIVE := $(CPP) $(C_LIBRARY) CMakeLists.txt
SANITIZED := build/sanitized
# The tests that reach C++ within their own process.
NATIVE_TESTS := tests/test_fuzz.py tests/test_golden.py \
	tests/codes/bisection/test_decoder.py \
	tests/codes/search tests/codes/test_searched.py tests/dna/beam/test_kernel.py tests/dna/beam/test_tree.py \
	tests/dna/archive/test_addressing.py::test_the_native_matcher_equals_its_reference \
	tests/dna/reads/test_clusters.py tests/dna/reads/test_native.py tests/repair/test_native.py \
	tests/repair/test_shortfall.py \
	tests/repair/test_in_place.py::test_a_large_folder_is_the_same_stream_wherever_it_is_held \
	tests/link/packets/test_decoder.py tests/link/stream/test_kernels.py tests/link/stream/test_format.py tests/algebra/test_bch.py \
	tests/dna/pool/test_alphabet.py tests/algebra/test_reed_solomon.py tests/codes/exchange/test_many.py::test_the_native_search_finds_the_blocks_that_the_reference_does
# These are slow there, and reach no C++ that the others do not.
WORTH_SANITIZING := not (calibrated or fixed_messages or through_their_parity or whole_pool or (mutated and (alphabets or table)) or too_large or resumes or weakened or any_two_errors or a_key_is_found)
# Python itself is not instrumented, so the runtimes are preloaded, and its leaks are not ours.
RUNTIMES = $$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libubsan.so)
SANITIZE = ELISION_NATIVE=$$(ls $(SANITIZED)/_native*.so) ASAN_OPTIONS=detect_leaks=0 \
	LD_PRELOAD="$(RUNTIMES) $$($(CXX) -print-file-name=libstdc++.so)"

PYTHON_HEADERS = $(shell $(BIN)/python -c 'import sysconfig; print(sysconfig.get_path("include"))')
NANOBIND = $(shell $(BIN)/python -c 'import nanobind; print(nanobind.__path__[0])')
CXX_FLAGS = -std=c++20 -I native -I c/src -isystem $(PYTHON_HEADERS) -isystem $(NANOBIND)/include

.PHONY: demo test test-all lint format cross-compile sanitize fuzz wheel wheel-check bench plots \
	docs test-aarch64 devices test-browser fuzz-c macos windows

demo: .venv/.built
	$(BIN)/elision demo

test: .venv/.dev
	$(BIN)/pytest -q -n auto --dist worksteal -m "not thorough"

test-all: .venv/.dev
	$(BIN)/pytest -q -n auto --dist worksteal

# All the C++ as one file, so that its headers are read once. Clang's analyzer looks into the
# included files only under this name.
JOINED := build/UnifiedSource.cpp
$(JOINED): $(CPP) $(C_LIBRARY)
	mkdir -p build
	printf '#include "%s"  // NOLINT(bugprone-suspicious-include)\n' $(SOURCES:native/%=%) >$@

lint: .venv/.dev $(JOINED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir build/mypy-windows src/elision/files/system
	$(BIN)/check-jsonschema --builtin-schema vendor.github-workflows .github/workflows/*.yml
	$(BIN)/check-jsonschema --builtin-schema vendor.citation-file-format \
		--force-filetype yaml CITATION.cff
	$(BIN)/clang-format --dry-run --Werror $(CPP) $(C)
	$(BIN)/clang-tidy --quiet $(JOINED) -- $(CXX_FLAGS)
	$(BIN)/clang-tidy --quiet c/src/*.c c/examples/stdio/*.c -- -std=c99 -I c/src

format: .venv/.dev
	$(BIN)/ruff format .
	$(BIN)/clang-format -i $(CPP) $(C)

CLANG = $(BIN)/python -m ziglang c++ $(CXX_FLAGS) -Wno-nullability-completeness -fno-sanitize=all -O0 -g0
STRICT := -Wall -Wextra -Werror -Wno-unused-command-line-argument
# This Python's headers serve for Windows too, given the size of its long.
WINDOWS_HEADERS := build/headers-for-windows
cross-compile: .venv/.dev $(JOINED)
	$(CLANG) $(STRICT) -target aarch64-macos.13.3 -c $(JOINED) -o build/clang.o
	rm -rf $(WINDOWS_HEADERS) && cp -rL $(PYTHON_HEADERS) $(WINDOWS_HEADERS)
	printf '#define SIZEOF_%s\n' 'INT 4' 'LONG 4' 'LONG_LONG 8' 'SIZE_T 8' 'VOID_P 8' 'WCHAR_T 2' \
		>$(WINDOWS_HEADERS)/pyconfig.h
	printf '#define %s 1\n' HAVE_SSIZE_T HAVE_SYS_STAT_H MS_WINDOWS NT_THREADS >>$(WINDOWS_HEADERS)/pyconfig.h
	$(subst $(PYTHON_HEADERS),$(WINDOWS_HEADERS),$(CLANG)) $(STRICT) -target x86_64-windows-gnu -c $(JOINED) -o build/clang.o

# The module for each kind of Mac, linked as Python there expects. It cannot be run here.
macos: .venv/.dev $(JOINED)
	for processor in aarch64 x86_64; do \
		$(BIN)/python -m ziglang cc -O2 -target $$processor-macos.13.3 -c c/src/elision_packet.c \
			-o build/packet-$$processor.o && \
		$(CLANG) -target $$processor-macos.13.3 -isystem $(NANOBIND)/ext/robin_map/include -shared \
			-undefined dynamic_lookup $(JOINED) $(NANOBIND)/src/nb_combined.cpp \
			-o build/_native-$$processor-darwin.so build/packet-$$processor.o || exit; \
	done

# It says what to install. WINDOWS_PYTHON chooses a version, and TESTS some of the tests.
windows: .venv/.dev
	bash .ci/windows $(TESTS)

sanitize: .venv/.dev $(SANITIZED)/.built
	$(SANITIZE) pytest -q -n auto --dist worksteal --capture=sys $(NATIVE_TESTS) \
		-k "$(WORTH_SANITIZING)" -m "not thorough"

# Each target runs for so many inputs, or until the time is up.
RUNS ?= 100000
SECONDS ?= 1800
TARGETS ?= text alphabets flanks raw_reads pool manifest_fields tree_pool tree_manifest_fields whole_pool \
	sketch resealed_sketch resealed_old_sketch folder_stream stream short_stream \
	resealed_stream_header resealed_stream_records archive_volume archive_header primer_list codebook table
# Atheris sees coverage only through the runtime that it ships.
fuzz: RUNTIMES = $$(python -c 'import atheris; print(atheris.path())')/asan_with_fuzzer.so
fuzz: .venv/.dev $(SANITIZED)/.built
	$(BIN)/pip install -q atheris
	for target in $(TARGETS); do \
		$(SANITIZE) python tests/fuzz_targets.py $$target -runs=$(RUNS) -max_total_time=$(SECONDS) \
			-timeout=120 -detect_leaks=0 -rss_limit_mb=6000 -artifact_prefix=build/ || exit; \
	done

fuzz-c:
	mkdir -p build/corpus-c
	clang -O2 -g -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all -I c/src \
		c/tests/fuzz.c c/src/elision_packet.c -o build/fuzz-c
	build/fuzz-c -runs=$(RUNS) -max_total_time=$(SECONDS) -max_len=260 -artifact_prefix=build/ build/corpus-c

# Each of these two says what to install if something is missing.
devices: .venv/.dev
	$(BIN)/pytest -q tests/devices/test_boards.py

test-browser: docs
	$(BIN)/pip install -q selenium
	$(BIN)/pytest -q tests/devices/test_browser.py

# For this Python, and for any Linux whose C and C++ libraries are as new as this one's.
wheel: .venv/.built
	$(BIN)/pip install -q auditwheel patchelf
	rm -rf build/wheel dist/elision-*.whl
	$(BIN)/pip wheel -q --no-deps $(BUILD) -w build/wheel .
	$(BIN)/auditwheel repair -w dist build/wheel/*.whl

wheel-check: .venv/.dev
	$(MAKE) wheel
	bash .ci/wheel-check

bench: .venv/.dev
	$(BIN)/python -m benchmarks $(ARGS)

plots: .venv/.dev
	$(BIN)/python docs/tools/plots.py

# Any warning fails the build. Open build/site/index.html.
docs: .venv/.dev
	$(BIN)/python docs/tools/commands.py
	$(BIN)/sphinx-build -q -W --keep-going -c docs/tools -d build/doctrees docs build/site

# The first is too slow there, and the second needs edlib, which has no wheel.
NOT_EMULATED := tests/test_fuzz.py tests/dna/reads/test_clusters.py
test-aarch64: .venv/.dev $(JOINED)
	bash .ci/aarch64 $(filter-out $(NOT_EMULATED),$(NATIVE_TESTS)) \
		-k "not (calibrated or fixed_messages or too_large or resumes)"

# Builds are not isolated, so setuptools is there for dependencies that have no wheel.
.venv/.tools: pyproject.toml
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11+ is needed")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install -q "scikit-build-core>=0.12" "nanobind>=2.4" cmake ninja "setuptools>=70.1"
	touch $@

BUILD := --no-build-isolation -Cbuild-dir=build/release
INSTALL := $(BIN)/pip install -q --no-compile $(BUILD) -e

.venv/.built: .venv/.tools $(NATIVE)
	$(INSTALL) .
	touch $@

.venv/.dev: .venv/.tools $(NATIVE)
	$(INSTALL) ".[plot,cluster,primers,docs,test,dev]"
	touch $@ .venv/.built

$(SANITIZED)/.built: .venv/.tools $(NATIVE)
	$(BIN)/cmake -S . -B $(SANITIZED) -G Ninja --log-level=WARNING -DELISION_SANITIZE=ON \
		-DPython_EXECUTABLE=$(BIN)/python -Dnanobind_DIR="$$(python -m nanobind --cmake_dir)"
	MAKEFLAGS= $(BIN)/cmake --build $(SANITIZED)
	touch $@
