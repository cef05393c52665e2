// The first user program, which only calls exec("/init", {"/init", 0}). userinit() copies it to
// address 0 of the first process, so in the kernel it is only data. The Makefile also links it at
// that address, as build/initcode, to give a debugger its lines.

#include "syscall.h"
#include "traps.h"

#define IN_PROCESS(label) (label - initcode)

  .text
  .globl initcode, initcode_end
  .balign 4
initcode:
  movl $IN_PROCESS(stack), %esp
  movl $SYS_exec, %eax
  int $T_SYSCALL

  // exec has failed. The kernel panics when the first process exits.
  movl $SYS_exit, %eax
  int $T_SYSCALL

  .balign 4
stack:                          // As a call from C would leave it.
  .long 0                       // The return address.
  .long IN_PROCESS(path)
  .long IN_PROCESS(arguments)
arguments:
  .long IN_PROCESS(path), 0
path:
  .asciz "/init"
initcode_end:
