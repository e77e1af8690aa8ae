/* A bare-metal image that is loaded, and entered, at 0x10000. Its zeroed data is at 0x20000. */
SECTIONS {
  .text 0x10000 : { *(.start) *(.text*) *(.rodata*) }
  .bss 0x20000 : { *(.bss*) }
}
