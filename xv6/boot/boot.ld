/* The firmware loads the disk's first sector at 0x7c00, provided that it ends in 0x55 0xaa. */
ENTRY(start)

SECTIONS {
  .text 0x7c00 : {
    *(.text.start)
    *(.text .text.* .rodata .rodata.*)
  }
  .signature 0x7c00 + 510 : { *(.signature) }
  /DISCARD/ : { *(.note .note.* .eh_frame .comment) }
}

ASSERT(SIZEOF(.text) <= 510, "the boot block is too large: it has to fit in 510 bytes")
