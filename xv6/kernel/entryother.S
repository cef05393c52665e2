// Where each CPU but the first begins, in real mode. start_cpu() in main.c copies this code to
// ENTRYOTHER, so here it is only data.

#include "memlayout.h"
#include "protected.h"

  .section .rodata
  .globl entryother, entryother_end
  .balign 4
  .code16
entryother:
  enter_protected_mode entryother, ENTRYOTHER

  movl V2P(starting_stack), %esp
  movl $mpenter, %esi
  movl $V2P(enter_kernel), %ecx
  jmp *%ecx

  flat_gdt entryother, ENTRYOTHER
entryother_end:
