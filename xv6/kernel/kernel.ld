/* The kernel runs at KERNLINK, and is loaded KERNBASE below that. See memlayout.h. */
KERNBASE = 0x80000000;
ENTRY(entry_physical)

PHDRS {
  code PT_LOAD FLAGS(5);      /* read and execute */
  variables PT_LOAD FLAGS(6); /* read and write */
}

SECTIONS {
  . = KERNBASE + 0x100000;
  .text : AT(ADDR(.text) - KERNBASE) { *(.text.entry) *(.text .text.*) } :code
  .rodata : { *(.rodata .rodata.*) } :code

  . = ALIGN(4096);
  .data : AT(ADDR(.data) - KERNBASE) { kernel_data = .; *(.data .data.*) } :variables
  .bss : { *(.bss .bss.* COMMON) kernel_end = .; } :variables

  /DISCARD/ : { *(.note .note.* .eh_frame .comment) }
}

/* The boot sector jumps to the kernel before paging is on. */
entry_physical = ABSOLUTE(entry) - KERNBASE;

ASSERT(kernel_end <= KERNBASE + 0x1000000, "the kernel outgrew the 16 MB that entry.S maps")
