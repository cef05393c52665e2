/* A program is loaded at address 0, and starts in main(). */
ENTRY(main)

PHDRS {
  code PT_LOAD FLAGS(5);      /* read and execute */
  variables PT_LOAD FLAGS(6); /* read and write */
}

SECTIONS {
  . = 0;
  .text : { *(.text .text.*) } :code
  .rodata : { *(.rodata .rodata.*) } :code

  . = ALIGN(4096);
  .data : { *(.data .data.*) } :variables
  .bss : { *(.bss .bss.* COMMON) } :variables

  /DISCARD/ : { *(.note .note.* .eh_frame .comment) }
}
