// Trap numbers, and what a trap leaves on the stack.
#pragma once

#define NVECTORS 256
#define VECTOR_SIZE 16 // Bytes of code for each, in trapasm.S.

// 0-31 are the CPU's own exceptions. trap.c names them.
#define T_PGFLT 14

// A device's interrupt arrives as T_IRQ0 plus its line.
#define T_IRQ0 32
#define IRQ_TIMER 0
#define IRQ_KBD 1
#define IRQ_COM1 4
#define IRQ_IDE 14
#define IRQ_SPURIOUS 31

#define T_SYSCALL 64

#ifndef __ASSEMBLER__
#include "types.h"

// The interrupted code's registers. The stack grows down, so read it from the end.
struct trapframe {
  // Pushed by alltraps.
  uint edi, esi, ebp, oesp, ebx, edx, ecx, eax; // `pushal`; oesp means nothing.
  ushort gs, : 16, fs, : 16, es, : 16, ds, : 16;

  // Pushed by the vector's own code. For some exceptions the CPU supplies `err`.
  uint trapno, err;

  // Pushed by the CPU.
  uint eip;
  ushort cs, : 16;
  uint eflags;

  // Pushed by the CPU only if the trap came from user mode.
  uint esp;
  ushort ss, : 16;
};
#endif
