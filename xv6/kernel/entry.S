// The kernel's first instructions. It was linked to run above KERNBASE but was loaded low, so
// until paging is on, every address in this file has to go through V2P.

#include "asm.h"
#include "memlayout.h"
#include "mmu.h"
#include "param.h"

#define EARLY_PAGES 4           // Of 4 MB each: enough to hold the kernel.

  .section .text.entry, "ax"

// The boot sector jumps here.
FUNCTION(entry)
  .cfi_undefined %eip           // Nobody called this: a backtrace ends here.
  movl $(cpu_stacks + KSTACKSIZE), %esp
  movl $main, %esi

// The other CPUs join in here. Turns paging on, and calls the function at %esi.
  .globl enter_kernel
enter_kernel:
  movl $V2P(entrypgdir), %ecx
  movl %ecx, %cr3
  movl $CR4_PSE, %ecx
  movl %ecx, %cr4
  movl %cr0, %ecx
  orl $(CR0_WP | CR0_PG), %ecx
  movl %ecx, %cr0

  // A plain jump is relative, and would stay among the low addresses.
  movl $high, %ecx
  jmp *%ecx
high:
  xorl %ebp, %ebp
  call *%esi
  ud2                           // It never returns.
END(entry)

// A page directory that serves until kvminit() has made the real one. It shows the start of memory
// twice: at 0, where the code above is running, and at KERNBASE, where it is going.
.macro half_of_directory
  .set page, 0
  .rept EARLY_PAGES
  .long page * BIGPGSIZE + (PTE_P | PTE_W | PTE_PS)
  .set page, page + 1
  .endr
  .fill NPTENTRIES / 2 - EARLY_PAGES, 4, 0
.endm

  .data
  .balign PGSIZE
entrypgdir:
  half_of_directory
  half_of_directory
