// Each exception: its vector, error code and return address, and what a second fault turns it into.

#include "runtime.h"

int bounds[2] = {-2, 5};

static void
arithmetic(void)
{
  RING0("xor %ecx, %ecx; div %ecx");
  RING0("mov $1, %edx; mov $1, %ecx; div %ecx");
  RING0("mov $0x80000000, %eax; cdq; mov $-1, %ecx; idiv %ecx");
  RING0("mov $0x100, %eax; mov $1, %cl; div %cl");
  RING0("mov $-128, %eax; mov $1, %cl; idiv %cl; movzbl %al, %eax");
  RING0("aam $0");
  RING3("into");
  RING3("mov $0x7f, %al; inc %al; into");
  RING3("mov $5, %eax; bound %eax, bounds");
  RING3("mov $-3, %eax; bound %eax, bounds");
}

static void
invalid_opcodes(void)
{
  RING0("nop; ud2");
  RING0(".byte 0x8d, 0xc0 /* lea of a register */");
  RING0(".byte 0xf0, 0x01, 0xc0 /* lock add to a register */");
  RING0(".byte 0x8e, 0xc8 /* mov to cs */");
  RING0(".byte 0xff, 0xf8");
  RING0(".byte 0xfe, 0xd0");
  RING0(".byte 0x0f, 0x04");
  RING0(".byte 0x0f, 0x20, 0xc8 /* mov from cr1 */");
  RING0(".fill 14, 1, 0x66; nop");
  RING0(".fill 15, 1, 0x66; nop");
}

static void
gates(void)
{
  RING3("int3");
  RING3("int $0x40");
  RING0("int $0x40");
  idt[0x40] = gate(KERNEL_CODE, trap_stubs[0x40], 0x6e);
  RING3("int $0x40 /* not present */");
  idt[0x40] = gate(KERNEL_CODE, trap_stubs[0x40], 0xe0);
  RING3("int $0x40 /* not a gate */");
  idt[0x40] = gate(0, trap_stubs[0x40], 0xee);
  RING3("int $0x40 /* to the null selector */");
  idt[0x40] = gate(KERNEL_DATA, trap_stubs[0x40], 0xee);
  RING3("int $0x40 /* to a data segment */");
  idt[0x40] = gate(USER_CODE, trap_stubs[0x40], 0xee);
  RING0("int $0x40 /* to an outer ring */");
  idt[0x40] = gate(0x400, trap_stubs[0x40], 0xee);
  RING0("int $0x40 /* to beyond the GDT */");

  idt[0x40] = gate(KERNEL_CODE, CODE("pushf; pop %eax; and $0x4300, %eax"), 0x8e);
  RING0("push $0x4202; popf; int $0x40 /* interrupt gate */");
  idt[0x40] |= 1ull << 40;
  RING0("push $0x4202; popf; int $0x40 /* trap gate */");
  idt[0x40] = gate(KERNEL_CODE, CODE("sub %esp, %eax"), 0x8e);
  RING0("mov %esp, %eax; int $0x40 /* bytes pushed */");
}

static void
second_faults(void)
{
  u64 present = 1ull << 47;

  idt[0] ^= present;
  RING0("aam $0 /* contributory, and its gate is not present */");
  idt[0] ^= present;
  idt[13] ^= present;
  RING3("cli /* likewise */");
  idt[13] ^= present;

  enable_paging(OPEN);
  idt[14] ^= present;
  RING0("mov 0x40000000, %eax /* a page fault, and its gate is not present */");
  idt[14] ^= present;
}

static u32 steps;

static void
count_step(struct frame *frame)
{
  steps += frame->vector;
}

static void
single_steps(void)
{
  RING3("push $0x102; popf; nop; nop");
  RING3("push $0x102; popf; jmp 1f; nop; 1: nop");
  handlers[1] = count_step;
  RING3("push $0x102; popf; mov $3, %ecx; 1: loop 1b; push $2; popf");
  print("steps %d\n", steps);
  handlers[1] = 0;
}

static void
missing_fpu(void)
{
  WRITE_CR(0, READ_CR(0) | 8);
  RING3("fld1 /* TS */");
  RING3("fwait /* TS */");
  WRITE_CR(0, READ_CR(0) | 2);
  RING3("fwait /* TS and MP */");
  RING0("clts; fninit; fld1");
  WRITE_CR(0, READ_CR(0) | 4);
  RING3("fld1 /* EM */");
}

void
main(void)
{
  arithmetic();
  invalid_opcodes();
  gates();
  single_steps();
  second_faults();
  missing_fpu();
}
