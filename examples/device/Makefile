# Builds the firmware and runs it under qemu, in the current folder. run.py calls this with `make -f`.
HERE := $(dir $(lastword $(MAKEFILE_LIST)))
CORE ?= $(HERE)../../codec/native
MAIN ?= $(HERE)firmware.c

SOURCES := $(wildcard $(addprefix $(CORE)/src/,*.c common/*.c format/*.c mix_fast/*.c))
OBJECTS := $(patsubst $(CORE)/src/%.c,core/%.o,$(SOURCES))
OPTIMIZE ?= -Os
COMPILE := arm-none-eabi-gcc -mcpu=cortex-m4 -mthumb -std=c11 $(OPTIMIZE) -Wall -Wextra \
	-ffunction-sections -fdata-sections -DRILL_FAST_ONLY -I$(CORE)/include

.PHONY: run firmware.elf

run: firmware.elf
	qemu-system-arm -M mps2-an386 -display none -nic none -semihosting -icount shift=0 -kernel $<

firmware.elf: $(MAIN) $(HERE)board.c $(OBJECTS)
	$(COMPILE) $(DEFINES) -I. -I$(HERE) -nostartfiles --specs=nano.specs -Wl,--gc-sections \
		-T $(HERE)board.ld $^ -o $@

core/%.o: $(CORE)/src/%.c
	@mkdir -p $(@D)
	$(COMPILE) -c $< -o $@
