/* A bare-metal program in the kernel's Image format, for where QEMU and a64jit both put one. */
SECTIONS {
  .text 0x40200000 : { *(.start) *(.text*) *(.rodata*) . = ALIGN(4096); text_end = .; *(.data*) }
  .eh_frame : { *(.eh_frame) }
  .bss : { *(.bss*) }
}
