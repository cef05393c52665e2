// The way into trap(), and the way back out.

#include "asm.h"
#include "mmu.h"
#include "traps.h"

// The CPU does not tell a handler which trap it is handling, so each has a few instructions of its
// own that do. Those for trap n are at vectors + n * VECTOR_SIZE.
  .text
  .balign VECTOR_SIZE
  .globl vectors
  .type vectors, @function
vectors:
  .set number, 0
  .rept NVECTORS
    // Where the CPU pushes no error code, a zero keeps every trap frame the same shape.
    .if !(number == 8 || (number >= 10 && number <= 14) || number == 17)
      pushl $0
    .endif
    pushl $number
    jmp alltraps
    .balign VECTOR_SIZE
    .set number, number + 1
  .endr
  .size vectors, . - vectors

// Completes the struct trapframe, and calls trap() with its address.
FUNCTION(alltraps)
  .cfi_undefined %eip           // What lies above is a trap frame, not a caller.
  .irp segment, %ds, %es, %fs, %gs
    pushl \segment
  .endr
  pushal
  movl %esp, %ebx

  // C takes these for granted, and user code may have changed them.
  cld
  movl $SELECTOR(SEG_KDATA, DPL_KERNEL), %ecx
  movl %ecx, %ds
  movl %ecx, %es

  pushl %ebx
  call trap
  movl %ebx, %esp

// Resumes the code whose trap frame is on top of the stack. A new process starts this way too.
  .globl trapret
trapret:
  popal
  .irp segment, %gs, %fs, %es, %ds
    popl \segment
  .endr
  leal 8(%esp), %esp            // Past trapno and err.
  iretl
END(alltraps)
