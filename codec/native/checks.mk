# What proves the C core: linters, the golden files on other platforms, and fuzzers.

.PHONY: lint-native test-native fuzz-native

NATIVE_PYTHON ?= $(BIN)/python
WARNINGS := -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Werror

# Linters. gcc finds some faults only as it optimises, so it is strict in the cross builds too.

LINTED := $(CORE_SOURCES) $(wildcard $(CORE)/example/*.c $(CORE)/fuzz/*.c $(CORE)/golden/*.c)
LINTED := $(filter-out %/cortex_m4.c,$(LINTED))

lint-native: $(patsubst %.c,$(NATIVE)/lint/%.passed,$(LINTED))  ## clang-format, clang-tidy and warnings
	clang-format --dry-run --Werror $(shell find $(CORE) -name '*.[ch]')
	clang++ -fsyntax-only $(WARNINGS) -x c++ $(CORE)/include/rill.h

$(NATIVE)/lint/%.passed: %.c $(shell find $(CORE) -name '*.h') $(CORE)/.clang-tidy
	gcc $(CORE_FLAGS) $(WARNINGS) -fsyntax-only $<
	clang $(CORE_FLAGS) $(WARNINGS) -fsyntax-only $<
	clang-tidy --quiet $< -- $(CORE_FLAGS) -fno-caret-diagnostics
	@mkdir -p $(@D) && touch $@

# The golden files on each platform.

PLATFORMS := x86_64 x86_64-plain aarch64 powerpc
GOLDEN := $(NATIVE)/golden
CASES_FROM := $(wildcard tests/native/*.py tests/golden/data/*.jsonl tests/golden/data/samples/mix*)
HOSTED_SOURCES := $(CORE_SOURCES) $(CORE)/golden/check.c $(CORE)/golden/hosted.c

test-native: $(addprefix golden-,$(PLATFORMS))  ## The golden files on other processors; needs qemu

define hosted
$(call compile,$1,$1-linux-gnu-gcc -O2 $(WARNINGS))
$(GOLDEN)/$1: $(call objects,$1,$(HOSTED_SOURCES))
	@mkdir -p $$(@D)
	$1-linux-gnu-gcc -static $$^ -o $$@
endef
$(foreach processor,x86_64 aarch64 powerpc,$(eval $(call hosted,$(processor))))

$(GOLDEN)/all.cases: $(CASES_FROM) | $(VENV)/extra-test
	@mkdir -p $(@D)
	$(NATIVE_PYTHON) -m tests.native.cases > $@.partial && mv $@.partial $@

.PHONY: $(addprefix golden-,$(PLATFORMS))
golden-x86_64: $(GOLDEN)/x86_64 $(GOLDEN)/all.cases
	grep -qw avx2 /proc/cpuinfo && $< < $(GOLDEN)/all.cases
golden-x86_64-plain: $(GOLDEN)/x86_64 $(GOLDEN)/all.cases
	qemu-x86_64 -cpu Nehalem $< < $(GOLDEN)/all.cases
golden-aarch64: $(GOLDEN)/aarch64 $(GOLDEN)/all.cases
	qemu-aarch64 $< < $(GOLDEN)/all.cases
golden-powerpc: $(GOLDEN)/powerpc $(GOLDEN)/all.cases
	qemu-ppc $< < $(GOLDEN)/all.cases

# Fuzzers. Tracing each comparison of a per-byte loop would leave time for few runs.

FUZZ_NATIVE_SECONDS ?= 600
FUZZ := $(NATIVE)/fuzz
FUZZERS := $(addprefix $(FUZZ)/,frames records codebooks round_trips)
SANITIZERS := -fsanitize=address,undefined -fno-sanitize-recover=all
COVERAGE := -fprofile-instr-generate -fcoverage-mapping
FUZZ_SOURCES := $(CORE_SOURCES) $(CORE)/fuzz/common.c $(CORE)/fuzz/%.c
WRAPS := $(foreach name,cpu_has_vectors model_decode model_learn,-Xlinker --wrap=rill_$(name))

fuzz-native: $(FUZZERS) $(FUZZERS:=-coverage) $(FUZZ)/overrun | $(VENV)/extra-test  ## Fuzz the C core; needs clang
	$(NATIVE_PYTHON) -m tests.native.fuzz $(FUZZ_NATIVE_SECONDS)

$(eval $(call compile,fuzz,clang -O1 -g1 $(SANITIZERS) -fsanitize=fuzzer-no-link $$(UNTRACED)))
$(eval $(call compile,coverage,clang -O0 $(COVERAGE)))
$(NATIVE)/objects/fuzz/$(CORE)/src/%.o: UNTRACED := -fno-sanitize-coverage=trace-cmp,stack-depth
$(NATIVE)/objects/fuzz/$(CORE)/src/format/%.o: UNTRACED :=

$(FUZZERS) $(FUZZ)/overrun: $(FUZZ)/%: $(call objects,fuzz,$(FUZZ_SOURCES))
	@mkdir -p $(@D)
	clang $(SANITIZERS) -fsanitize=fuzzer $(WRAPS) $^ -o $@

$(FUZZERS:=-coverage): $(FUZZ)/%-coverage: $(call objects,coverage,$(FUZZ_SOURCES))
	@mkdir -p $(@D)
	rm -f $(FUZZ)/*.profraw
	clang $(COVERAGE) -fsanitize=fuzzer $(WRAPS) $^ -o $@
