# The Java library. It needs a JDK of version 17 or later, Maven, and clang with lld.
JAVA := client/java
JAVA_BUILD := build/java
JAVA_MODULES := bitrill bitrill-kafka
JAR_VERSION := $(shell sed -n 's/__version__ = "\(.*\)"/\1/p' codec/bitrill/_version.py)
MAVEN = mvn --batch-mode --no-transfer-progress -Dorg.slf4j.simpleLogger.defaultLogLevel=warn \
	 --file $(JAVA) -Drevision=$(JAR_VERSION)
CLANG ?= clang

JDK_INCLUDE = $(shell java -XshowSettings:properties -version 2>&1 | sed -n 's/ *java.home = //p')/include
JNI_INCLUDES = $(addprefix -isystem ,$(dir $(wildcard $(JDK_INCLUDE)/jni.h $(JDK_INCLUDE)/*/jni_md.h)))
JNI_BINDING := $(JAVA)/bitrill/src/main/c/binding.c
JNI_SOURCES := $(JNI_BINDING) codec/native/src/model.c \
	$(wildcard $(patsubst %,codec/native/src/%/*.c,common mixing mix mix_fast))
JNI_LIBRARIES := $(patsubst %,$(JAVA_BUILD)/native/libbitrill-%.so,x86_64 aarch64)
# No C library is involved, so clang alone builds for every processor.
JNI_FLAGS = -std=c11 -ffreestanding -nostdlibinc -isystem $(JAVA_BUILD)/include $(JNI_INCLUDES) \
	-Icodec/native/src -Wall -Wextra -Wconversion
JMH_CORE := $(JAVA)/benchmarks/src/main/c/core.c

FUZZ_JAVA_SECONDS ?= 600
FUZZ_JAVA = java -Xmx256m -Dbitrill.native=false -Dgolden=tests/golden/data \
	-cp '$(JAVA_BUILD)/jazzer/*:$(JAVA_BUILD)/bitrill/classes:$(JAVA_BUILD)/bitrill/test-classes'

.PHONY: java test-java lint-java format-java fuzz-java java-bench

java: $(JNI_LIBRARIES)  ## Build the jars into dist/
	$(MAVEN) -Dmaven.test.skip package
	mkdir -p dist
	cp $(foreach name,$(JAVA_MODULES),$(JAVA_BUILD)/$(name)/$(name)-$(JAR_VERSION)*.jar) dist

test-java: $(JNI_LIBRARIES)  ## The JUnit tests, with the C core and in pure Java
	$(MAVEN) test

lint-java: $(JAVA_BUILD)/include/stdio.h
	$(MAVEN) --activate-profiles lint,benchmarks spotless:check test-compile
	clang-format --style=file:codec/native/.clang-format --dry-run --Werror $(JNI_BINDING) $(JMH_CORE)
	clang-tidy --quiet --config-file=codec/native/.clang-tidy $(JNI_BINDING) -- $(JNI_FLAGS)

format-java:
	$(MAVEN) --activate-profiles benchmarks spotless:apply

fuzz-java: $(JAVA_BUILD)/jazzer/jazzer.jar $(JAVA_BUILD)/jazzer/jazzer-api.jar  ## Fuzz the pure Java decoders for FUZZ_JAVA_SECONDS
	$(MAVEN) --projects bitrill test-compile
	$(FUZZ_JAVA) bitrill.FuzzSeeds $(<D)/corpus
	$(FUZZ_JAVA) com.code_intelligence.jazzer.Jazzer --target_class=bitrill.FuzzTarget \
		--instrumentation_includes='bitrill.**' --reproducer_path=$(<D) -artifact_prefix=$(<D)/ \
		-timeout=20 -max_total_time=$(FUZZ_JAVA_SECONDS) $(<D)/corpus

java-bench: $(JNI_LIBRARIES) $(NATIVE)/librill.a  ## Build what benchmarks/java.py runs
	$(MAVEN) --activate-profiles benchmarks --projects benchmarks --also-make -Dmaven.test.skip package
	$(CC) $(CFLAGS) $(CORE_FLAGS) $(JNI_INCLUDES) -fPIC -shared $(JMH_CORE) $(NATIVE)/librill.a \
		-o $(JAVA_BUILD)/benchmarks/libcore.so

$(JAVA_BUILD)/jazzer/%.jar:
	$(MAVEN) --non-recursive dependency:copy -Dartifact=com.code-intelligence:$*:0.24.0 \
		-Dmdep.stripVersion -DoutputDirectory=$(abspath $(@D))

$(JAVA_BUILD)/native/libbitrill-%.so: $(JNI_SOURCES) $(wildcard codec/native/src/*.h codec/native/src/*/*.h) \
		| $(JAVA_BUILD)/include/stdio.h
	@mkdir -p $(@D)
	$(CLANG) --target=$*-linux-gnu $(JNI_FLAGS) -O2 -fPIC -fvisibility=hidden -fno-stack-protector \
		-shared -nostdlib -fuse-ld=lld -Wl,--strip-all,--gc-sections,-z,noexecstack,-z,now \
		$(JNI_SOURCES) -o $@

# jni.h includes this header, and uses nothing from it.
$(JAVA_BUILD)/include/stdio.h:
	@mkdir -p $(@D)
	touch $@
