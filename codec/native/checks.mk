# What proves the C core: linters, the golden files on other platforms, and fuzzers.

.PHONY: lint-native lint-firmware test-native fuzz-native

NATIVE_PYTHON ?= $(BIN)/python
WARNINGS := -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Werror

# Linters. gcc finds some faults only as it optimises, so it is strict in the cross builds too.

LINTED := $(CORE_SOURCES) $(wildcard $(CORE)/example/*.c $(CORE)/fuzz/*.c $(CORE)/golden/*.c)
LINTED := $(filter-out %/cortex_m4.c,$(LINTED))

lint-native: $(patsubst %.c,$(NATIVE)/lint/%.passed,$(LINTED)) lint-firmware  ## clang-format, clang-tidy and warnings
	clang-format --dry-run --Werror $(shell find $(CORE) -name '*.[ch]')
	clang++ -fsyntax-only $(WARNINGS) -x c++ $(CORE)/include/rill.h

$(NATIVE)/lint/%.passed: %.c $(shell find $(CORE) -name '*.h') $(CORE)/.clang-tidy
	gcc $(CORE_FLAGS) $(WARNINGS) -fsyntax-only $<
	clang $(CORE_FLAGS) $(WARNINGS) -fsyntax-only $<
	clang-tidy --quiet $< -- $(CORE_FLAGS) -fno-caret-diagnostics
	@mkdir -p $(@D) && touch $@

# The example includes a codebook that is made when it runs, and its board has Arm assembly.
lint-firmware:
	clang-format --style=file:$(CORE)/.clang-format --dry-run --Werror examples/device/*.[ch] benchmarks/*.c
	@mkdir -p $(NATIVE)/lint && echo 'extern const unsigned char codebook_weather[1];' > $(NATIVE)/lint/weather.h
	clang-tidy --quiet --config-file=$(CORE)/.clang-tidy examples/device/firmware.c benchmarks/*.c -- \
		$(CORE_FLAGS) $(WARNINGS) -Iexamples/device -I$(NATIVE)/lint -fno-caret-diagnostics

# The golden files on each platform.

PLATFORMS := x86_64 x86_64-plain no-vectors aarch64 powerpc cortex-m4
GOLDEN := $(NATIVE)/golden
CASES_FROM := $(wildcard tests/native/*.py tests/golden/data/*.jsonl tests/golden/data/samples/mix*)
CHECKER := $(CORE)/golden/check.c $(CORE)/golden/hosted.c

.PHONY: $(addprefix golden-,$(PLATFORMS) sanitized)
test-native: $(addprefix golden-,$(PLATFORMS))  ## The golden files on other processors; needs qemu

$(GOLDEN)/%.cases: $(CASES_FROM) | native $(VENV)/extra-test
	@mkdir -p $(@D)
	$(NATIVE_PYTHON) -m tests.native.cases $* > $@.partial && mv $@.partial $@

$(GOLDEN)/host: $(call objects,host,$(CHECKER)) $(NATIVE)/librill.a
	@mkdir -p $(@D)
	$(CC) $^ -o $@

$(eval $(call compile,no-vectors,$$(CC) -O2 -DRILL_NO_VECTORS))
$(GOLDEN)/no-vectors: $(call objects,no-vectors,$(CORE_SOURCES) $(CHECKER))
	@mkdir -p $(@D)
	$(CC) $^ -o $@

define cross
$(call compile,$1,$1-linux-gnu-gcc -O2 $(WARNINGS))
$(GOLDEN)/$1: $(call objects,$1,$(CORE_SOURCES) $(CHECKER))
	@mkdir -p $$(@D)
	$1-linux-gnu-gcc -static $$^ -o $$@
endef
$(foreach processor,aarch64 powerpc,$(eval $(call cross,$(processor))))

golden-x86_64: $(GOLDEN)/host $(GOLDEN)/all.cases
	grep -qw avx2 /proc/cpuinfo && $< < $(lastword $^)
golden-x86_64-plain: $(GOLDEN)/host $(GOLDEN)/emulated.cases
	qemu-x86_64 -cpu Nehalem $< < $(lastword $^)
golden-no-vectors: $(GOLDEN)/no-vectors $(GOLDEN)/fast.cases
	$< < $(lastword $^)
	objdump -d $< | awk '/%ymm/ { print "a vector instruction:" $$0; exit 1 }'
golden-aarch64: $(GOLDEN)/aarch64 $(GOLDEN)/emulated.cases
	qemu-aarch64 $< < $(lastword $^)
golden-powerpc: $(GOLDEN)/powerpc $(GOLDEN)/emulated.cases
	qemu-ppc $< < $(lastword $^)

# The firmware has the flags of docs/reference/c.md, whose table must hold what it takes.
CORTEX_M4 := arm-none-eabi-gcc -mcpu=cortex-m4 -mthumb -Os -ffunction-sections -fdata-sections
FAST_SOURCES := $(filter-out $(foreach part,mix mix_max mixing,$(CORE)/src/$(part)/%),$(CORE_SOURCES))
FIRMWARE_SOURCES := $(FAST_SOURCES) $(CORE)/golden/check.c $(CORE)/golden/cortex_m4.c
$(eval $(call compile,cortex-m4,$(CORTEX_M4) -DRILL_FAST_ONLY $(WARNINGS)))

$(GOLDEN)/cortex-m4: $(CORE)/golden/cortex_m4.ld $(call objects,cortex-m4,$(FIRMWARE_SOURCES))
	@mkdir -p $(@D)
	$(CORTEX_M4) -nostartfiles --specs=nano.specs -Wl,--gc-sections -T $^ -o $@

golden-cortex-m4: $(GOLDEN)/cortex-m4 $(GOLDEN)/16k.cases
	timeout 300 qemu-system-arm -M mps2-an386 -display none -nic none -semihosting -kernel $< \
		-device loader,file=$(lastword $^),addr=0x21000000 2> $<.log || ! cat $<.log
	awk -f $(CORE)/golden/within_docs.awk docs/reference/c.md $<.log

# Fuzzers. Tracing each comparison of a per-byte loop would leave time for few runs.

FUZZ_NATIVE_SECONDS ?= 600
FUZZ := $(NATIVE)/fuzz
FUZZERS := $(addprefix $(FUZZ)/,frames records codebooks round_trips)
SANITIZERS := -fsanitize=address,undefined -fno-sanitize-recover=all
UNTRACED := -fno-sanitize-coverage=trace-cmp,stack-depth
COVERAGE := -fprofile-instr-generate -fcoverage-mapping
FUZZ_SOURCES := $(CORE_SOURCES) $(CORE)/fuzz/common.c $(CORE)/fuzz/%.c
WRAPS := $(foreach name,cpu_has_vectors model_decode model_learn,-Xlinker --wrap=rill_$(name))

fuzz-native: golden-sanitized $(FUZZERS) $(FUZZERS:=-coverage) $(FUZZ)/overrun | $(VENV)/extra-test  ## Fuzz the C core; needs clang
	$(NATIVE_PYTHON) -m tests.native.fuzz $(FUZZ_NATIVE_SECONDS)

$(eval $(call compile,fuzz,clang -O1 -g1 $(SANITIZERS) -fsanitize=fuzzer-no-link $(UNTRACED)))
$(eval $(call compile,coverage,clang -O0 $(COVERAGE)))

$(FUZZERS) $(FUZZ)/overrun: $(FUZZ)/%: $(call objects,fuzz,$(FUZZ_SOURCES))
	@mkdir -p $(@D)
	clang $(SANITIZERS) -fsanitize=fuzzer $(WRAPS) $^ -o $@

$(FUZZERS:=-coverage): $(FUZZ)/%-coverage: $(call objects,coverage,$(FUZZ_SOURCES))
	@mkdir -p $(@D)
	rm -f $(FUZZ)/*.profraw
	clang $(COVERAGE) -fsanitize=fuzzer $(WRAPS) $^ -o $@

# A fuzzer's inputs are too short for checkpoints and long records.
golden-sanitized: $(GOLDEN)/sanitized $(GOLDEN)/fast.cases
	$< < $(lastword $^)

$(GOLDEN)/sanitized: $(call objects,fuzz,$(CORE_SOURCES) $(CHECKER))
	@mkdir -p $(@D)
	clang $(SANITIZERS) $^ -o $@
