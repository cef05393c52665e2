# The boot sector, the other CPUs' first code, and the way into and out of traps.

#include "layout.h"

.macro enter_protected_mode target
  cli
  xor %ax, %ax
  mov %ax, %ds
  lgdt boot_gdt_pointer
  mov %cr0, %eax
  or $1, %al
  mov %eax, %cr0
  ljmp $KERNEL_CODE, $\target
.endm

.macro kernel_data_segments
  mov $KERNEL_DATA, %eax
  mov %eax, %ds
  mov %eax, %es
.endm

.macro out_byte port, value
  mov $\port, %dx
  mov \value, %al
  out %al, %dx
.endm

.section .boot, "ax"
.code16
.globl _start
_start:
  out_byte 0x92, $2
  enter_protected_mode load
.code32
load:
  kernel_data_segments
  mov %eax, %ss
  mov $0x7c00, %esp
  cld
  mov $0x7e00, %edi
  mov $1, %ebx
1:
  out_byte 0x1f6, $0xe0
  out_byte 0x1f2, $1
  out_byte 0x1f3, %bl
  out_byte 0x1f4, %bh
  out_byte 0x1f5, $0
  out_byte 0x1f7, $0x20
2:
  in %dx, %al
  and $0x88, %al
  cmp $0x08, %al
  jne 2b
  mov $0x1f0, %dx
  mov $128, %ecx
  rep insl
  inc %ebx
  cmp $image_end, %edi
  jb 1b
  mov $FIRST_STACK, %esp
  call begin

.p2align 3
boot_gdt:
  .quad 0, 0x00cf9b000000ffff, 0x00cf93000000ffff
boot_gdt_pointer:
  .word 23
  .long boot_gdt
.org 510
  .word 0xaa55

.org OTHER_CPU_START - 0x7c00
.code16
  enter_protected_mode other_cpu
.code32
other_cpu:
  kernel_data_segments
  mov %eax, %ss
  mov LOCAL_APIC + 0x20, %esp  # The APIC ID picks a stack of 16 KB.
  shr $(24 - 14), %esp
  add $FIRST_STACK, %esp
  call begin_other_cpu

.text

# Each stub is 16 bytes, and completes a struct frame.
.p2align 4
.globl trap_stubs
trap_stubs:
.set vector, 0
.rept 256
  .if !(vector == 8 || (vector >= 10 && vector <= 14) || vector == 17)
    push $0
  .endif
  push $vector
  jmp trap_entry
  .p2align 4
  .set vector, vector + 1
.endr

trap_entry:
  push %ds
  push %es
  push %fs
  push %gs
  pusha
  kernel_data_segments
  cld
  push %esp
  call trap
  pop %esp
resume:
  popa
  pop %gs
  pop %fs
  pop %es
  pop %ds
  add $8, %esp
  iret

# void enter(struct frame*): runs the frame until a trap that has no handler calls leave_frame.
.globl enter
enter:
  pusha
  mov 36(%esp), %esi
  mov %esp, saved_stack
  sub $FRAME_BYTES, %esp
  mov %esp, %edi
  mov $(FRAME_BYTES / 4), %ecx
  rep movsl
  jmp resume

.globl leave_frame
leave_frame:
  mov $KERNEL_DATA, %eax
  mov %eax, %ss
  mov saved_stack, %esp
  popa
  ret

.bss
saved_stack:
  .long 0

.section .note.GNU-stack, "", @progbits
