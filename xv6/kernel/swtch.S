// void swtch(struct context **save, struct context *resume)
//
// Stops one kernel thread and goes on with another. The call returns only when some later call
// passes *save as its `resume`.
//
// A struct context is nothing but the top of a stopped thread's stack: the address that `call`
// pushed, under the four registers that a C function must preserve.

#include "asm.h"

.macro save register
  pushl \register
  .cfi_adjust_cfa_offset 4
  .cfi_rel_offset \register, 0
.endm

.macro restore register
  popl \register
  .cfi_adjust_cfa_offset -4
  .cfi_restore \register
.endm

  .text
FUNCTION(swtch)
  save %ebp
  save %ebx
  save %esi
  save %edi

  movl 20(%esp), %ecx           // `save`
  movl %esp, (%ecx)
  movl 24(%esp), %esp           // `resume`: from here on, this is the other thread.

  restore %edi
  restore %esi
  restore %ebx
  restore %ebp
  ret
END(swtch)
