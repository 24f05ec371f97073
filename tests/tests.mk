# Tests, linters, benchmarks and fuzzers.

# Debian's own Python, which sees the packages that `make setup` installs.
PYTHON ?= /usr/bin/python3
PYTEST_FLAGS ?=
MARKERS = not extended
FUZZ_SECONDS ?= 600

UNIT_TESTS = $(patsubst tests/unit/%.c,$(BUILD)/tests/%,$(wildcard tests/unit/test_*.c))
TEST_HELPERS = $(addprefix $(BUILD)/obj/tests/,unit/support.o unit/direct.o unit/scene.o fuzz/parsers.o)
C_SOURCES := $(shell find common filters formats tests -name '*.c')
C_HEADERS := $(shell find common filters formats tests -name '*.h')
SCRIPTS = .ci/run $(wildcard .packaging/*sh examples/*.sh examples/*/*.sh tests/*.sh tests/*/*.sh)

.PHONY: check check-unit check-pipelines check-extended check-sanitized check-slurm check-peers check-release
.PHONY: lint objects bench-programs bench bench-peers bench-release bench-scale fuzz

$(BUILD)/tests/%: $(BUILD)/obj/tests/unit/%.o $(TEST_HELPERS) $(LIBRARY)
	@mkdir -p $(@D)
	$(LINK) $^ $(LIBS) -lcmocka -o $@

$(BUILD)/bench/sgemm_rate: BLAS = -lopenblas
$(BUILD)/bench/%: $(BUILD)/obj/tests/bench/%.o $(TEST_HELPERS) $(LIBRARY)
	@mkdir -p $(@D)
	$(LINK) $^ $(LIBS) -lcmocka -o $@

$(BUILD)/bench/%.so: tests/bench/%.c
	@mkdir -p $(@D)
	$(COMPILE) -shared -fPIC $< -o $@

check: all $(UNIT_TESTS)
	@$(MAKE) --no-print-directory check-unit check-pipelines

check-unit: $(UNIT_TESTS:%=%.run)

# The tests run side by side, so each prints its results in one piece.
$(BUILD)/tests/%.run: $(BUILD)/tests/%
	@OMP_WAIT_POLICY=passive $< >$<.log 2>&1; status=$$?; cat $<.log; exit $$status

# Pipelines have more processes than cores, so idle threads should sleep.
check-pipelines: all
	@$(WITH_FILTERS) ORBITPIPE_BUILD="$(BUILD)" OMP_WAIT_POLICY=passive PYTHONDONTWRITEBYTECODE=1 \
		$(PYTHON) -m pytest -q -rs --tb=short -p no:cacheprovider -n auto tests/pipeline -m '$(MARKERS)' $(PYTEST_FLAGS)

check-extended: all
	@$(MAKE) --no-print-directory check-pipelines MARKERS=extended

# The long tests judge accuracy, and exercise no code that the short ones do not.
check-sanitized:
	@$(MAKE) --no-print-directory check BUILD=$(BUILD)/sanitized SANITIZE=address,undefined CFLAGS=-O2 \
		MARKERS='not long and not extended'

check-slurm: all
	@.packaging/setup.sh slurm
	@$(WITH_FILTERS) tests/slurm.sh

check-peers: all
	@.packaging/setup.sh check peers
	@$(WITH_FILTERS) PYTHONPATH=tests/pipeline:examples PYTHONDONTWRITEBYTECODE=1 \
		$(PYTHON) -m pytest -q --tb=short -p no:cacheprovider tests/peers

check-release:
	@tests/release.sh

objects: $(OBJECTS) $(patsubst %.c,$(BUILD)/obj/%.o,$(wildcard filters/*.c tests/*/*.c))

$(BUILD)/tidy/%: %.c $(C_HEADERS) .clang-tidy
	@mkdir -p $(@D)
	@clang-tidy --quiet $< -- $(LANGUAGE) $(WARNINGS) 2>$@.log || { cat $@.log; exit 1; }
	@touch $@

lint: $(C_SOURCES:%.c=$(BUILD)/tidy/%)
	@clang-format --dry-run --Werror $(C_SOURCES) $(C_HEADERS)
	@tests/layers.sh
	@shellcheck $(SCRIPTS)
	@$(PYTHON) -m flake8 --max-line-length 130 examples tests
	@$(PYTHON) -m mypy --strict --ignore-missing-imports --cache-dir $(BUILD)/mypy examples tests/bench

bench-programs: all
	@.packaging/setup.sh bench
	@$(MAKE) --no-print-directory $(addprefix $(BUILD)/bench/,sgemm_rate scalar_rate kernel_rates serial_clock.so)

bench: bench-programs
	@$(WITH_FILTERS) tests/bench/speed.sh "$(abspath $(BUILD))/bench"

bench-peers: bench-programs
	@.packaging/setup.sh check peers
	@$(WITH_FILTERS) PYTHON=$(PYTHON) tests/bench/peers.sh "$(abspath $(BUILD))/bench"

bench-release: bench-programs
	@$(WITH_FILTERS) PYTHON=$(PYTHON) tests/bench/release.sh "$(abspath $(BUILD))/bench"

bench-scale: all
	@$(WITH_FILTERS) PYTHON=$(PYTHON) tests/bench/scale.sh

$(BUILD)/fuzzer: $(BUILD)/obj/tests/fuzz/target.o $(BUILD)/obj/tests/fuzz/parsers.o $(LIBRARY)
	$(LINK) -fsanitize=fuzzer $^ $(LIBS) -o $@

fuzz:
	@.packaging/setup.sh fuzz
	@$(MAKE) --no-print-directory $(BUILD)/fuzz/fuzzer BUILD=$(BUILD)/fuzz CC=clang CFLAGS=-O1 \
		SANITIZE=fuzzer-no-link,address,undefined
	@tests/fuzz/run.sh $(BUILD)/fuzz/fuzzer $(FUZZ_SECONDS) $(FUZZ_TARGETS)
