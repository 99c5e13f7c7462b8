/* The firmware has no variables outside its stack, so flash is all that needs a layout. */
SECTIONS { .text 0 : { KEEP(*(.vectors)) *(.text*) *(.rodata*) } }
