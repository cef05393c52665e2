// Brackets for a function written in assembly. They give a debugger its extent, and tell it that
// the return address is on top of the stack until a .cfi line says otherwise.
#pragma once
#ifdef __ASSEMBLER__ // Editors read every header as C.

#define FUNCTION(name) .globl name; .type name, @function; name: .cfi_startproc
#define END(name) .cfi_endproc; .size name, . - name

  .cfi_sections .debug_frame
#endif
