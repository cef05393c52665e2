// Assembler macros that take a CPU from real mode to protected mode. The boot sector uses them for
// the first CPU, and entryother.S for the rest. In both, the label `origin` lies at the physical
// `address` when the code runs, wherever it was linked.
#pragma once
#ifdef __ASSEMBLER__ // Editors read every header as C.

#include "mmu.h"

.macro enter_protected_mode origin, address
  movw $0, %bx
  movw %bx, %ds
  lgdtl flat_gdt_pointer - \origin + \address

  movl %cr0, %ebx
  andl $~(CR0_CD | CR0_NW), %ebx
  orl $CR0_PE, %ebx
  movl %ebx, %cr0

  // A segment register keeps its real-mode meaning until it is loaded. Only a jump loads %cs.
  ljmpl $SELECTOR(SEG_KCODE, DPL_KERNEL), $(in_32_bits - \origin + \address)
  .code32
in_32_bits:
  movl $SELECTOR(SEG_KDATA, DPL_KERNEL), %ebx
  movl %ebx, %ss
  movl %ebx, %ds
  movl %ebx, %es
.endm

// Segments that begin at 0 and span 4 GB, so that they translate nothing.
.macro flat_gdt origin, address
  .balign 4
flat_gdt_slots:
  .quad 0
  .quad 0x00cf9b000000ffff      // SEG_KCODE
  .quad 0x00cf93000000ffff      // SEG_KDATA
flat_gdt_pointer:
  .word 3 * 8 - 1
  .long flat_gdt_slots - \origin + \address
.endm
#endif
