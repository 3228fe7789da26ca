MEMORY {
    FLASH (rx) : ORIGIN = 0x00000000, LENGTH = 4M
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = 4M
}

stack_top = ORIGIN(RAM) + LENGTH(RAM);
cases = 0x21000000; /* the board's 16 MB of external RAM */

SECTIONS {
    .text : {
        KEEP(*(.vectors))
        *golden/*(.text* .rodata*)
        core_start = .; /* with all that it takes from libc and libgcc */
        *(.text* .rodata*)
        core_end = .;
    } > FLASH
    .bss : { *golden/*(.bss*) } > RAM
    .globals : { *(.data* .bss* COMMON) } > RAM
}

ASSERT(SIZEOF(.globals) == 0, "the core must have no mutable globals")
