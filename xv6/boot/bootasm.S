// The first instructions after the firmware. The CPU is in real mode, with 16-bit registers and
// one megabyte of addresses; bootmain() needs 32 bits of both.

#include "protected.h"

#define SYSTEM_CONTROL_PORT 0x92
#define A20_ENABLE 0x02

  .section .text.start, "ax"
  .code16
  .globl start
start:
  cli
  cld

  // For the sake of 8086 programs, a PC may start with address line 20 held at zero.
  movb $A20_ENABLE, %al
  outb %al, $SYSTEM_CONTROL_PORT

  enter_protected_mode start, 0x7c00

  movl $start, %esp             // The stack grows down, away from this code.
  xorl %ebp, %ebp
  call bootmain

  // bootmain() returns only if the disk holds no kernel.
halted:
  hlt
  jmp halted

  flat_gdt start, 0x7c00

  .section .signature, "a"
  .byte 0x55, 0xaa
