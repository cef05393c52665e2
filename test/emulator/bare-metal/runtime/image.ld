/* A flat disk image: the boot sector, then all the rest, which it loads straight behind itself. */
SECTIONS
{
  . = 0x7c00;
  .image : { *(.boot) *(.text*) *(.cases) *(.rodata*) *(.data*) . = ALIGN(512); }
  image_end = .;
  . = 0x100000;
  .bss (NOLOAD) : { *(.bss*) *(COMMON) }
  /DISCARD/ : { *(.note*) *(.comment) *(.eh_frame) }
}
