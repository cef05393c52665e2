// What ring 3 may not do, and the ways between rings and segments.

#include "runtime.h"

u64 ldt[2];
u32 words[2] = {0x1111, 0x2222};
u16 pointer[3];

static void
privileged(void)
{
  RING3("hlt");
  RING3("cli");
  RING3("sti");
  RING3("clts");
  RING3("wbinvd");
  RING3("invd");
  RING3("invlpg words");
  RING3("lgdt pointer");
  RING3("lidt pointer");
  RING3("lldt %ax");
  RING3("ltr %ax");
  RING3("lmsw %ax");
  RING3("mov %cr0, %eax");
  RING3("mov %eax, %cr3");
  RING3("mov %dr7, %eax");
  RING3("sgdt pointer; movzwl pointer, %eax");
  RING3("sidt pointer; mov pointer + 2, %eax; sub $idt, %eax");
  RING3("str %eax");
  RING3("smsw %eax");
  RING0("mov $0xa, %eax; lmsw %ax; mov %cr0, %eax; clts /* cannot leave protected mode */");
  RING0("mov $0x80000010, %eax; mov %eax, %cr2; mov %cr2, %ebx; lea 1(%ebx), %eax");
  RING0("mov $0x1234, %ebx; mov %ebx, %dr0; mov %dr0, %eax");
  RING0("wbinvd; invd");
  RING3("rdmsr");
  RING3("wrmsr");
}

// Often enough to be compiled. Each adds what it reads back to EAX.
#define OFTEN(text) RING0("mov $1000, %esi; 1: " text "; add %ebx, %eax; dec %esi; jnz 1b")

static void
privileged_and_hot(void)
{
  OFTEN("mov %esi, %cr2; mov %cr2, %ebx");
  OFTEN("mov %esi, %dr1; mov %dr1, %ebx");
  OFTEN("mov %esi, %ebx; and $8, %ebx; lmsw %bx; mov %cr0, %ebx; clts; smsw %ecx; add %ecx, %ebx");
  OFTEN("sgdt pointer; decw pointer; lgdt pointer; sgdt pointer; movzwl pointer, %ebx; incw pointer; lgdt pointer");
  OFTEN("sidt pointer; decw pointer; lidt pointer; sidt pointer; movzwl pointer, %ebx; incw pointer; lidt pointer");
  OFTEN("andb $~2, gdt + 0x2d; mov $0x28, %ebx; ltr %bx; movzbl gdt + 0x2d, %ebx");
  OFTEN("xor %ebx, %ebx; lldt %bx; sldt %ebx; inc %ebx; invlpg words; wbinvd; invd");
  OFTEN("push %eax; mov $0x1b, %ecx; rdmsr; mov %eax, %ebx; pop %eax");
  OFTEN("push $0x23; push %esi; lds (%esp), %ebx; add $8, %esp; mov %ds, %ecx; add %ecx, %ebx");
}

static void
flags(void)
{
  RING3("push $0x3202; popf; pushf; pop %eax /* IF and IOPL stay */");
  RING0("push $0x3202; popf; pushf; pop %eax");
  RING0("push $0x240cd7; popf; pushf; pop %eax");
  RING3("push $0x3202; push %cs; push $1f; iret; 1: pushf; pop %eax");
  struct frame start = frame_for(3, CODE("sti; pushf; cli; pop %eax"));
  start.eflags |= FLAG_IOPL3;
  attempt("sti with IOPL 3", start);
}

static void
ports(void)
{
  RING3("mov $0x3ff, %dx; out %al, %dx");
  tss.io_denied[0x3ff / 8] = 0x7f;
  RING3("mov $0x3ff, %dx; mov $0x5a, %al; out %al, %dx; xor %eax, %eax; in %dx, %al /* allowed */");
  RING3("mov $0x3ff, %dx; mov $words, %edi; insb; mov words, %eax");
  RING3("mov $0x3fe, %dx; in %dx, %ax /* half allowed */");
  RING3("mov $0x3ff, %dx; in %dx, %ax /* half allowed */");
  RING3("mov $0x604, %dx; in %dx, %al /* beyond the map */");
  tss.io_map = 0xffff;
  RING3("mov $0x3ff, %dx; in %dx, %al /* no map */");
  RING3("mov $0x3ff, %dx; mov $1, %ecx; rep outsb");
}

static void
segment_loads(void)
{
  gdt[6] = segment((u32)&words[1], 3, 0x40f2);
  gdt[7] = segment(0, 0xfffff, 0xc073);
  gdt[8] = segment(0, 0xfffff, 0xc0f9);
  gdt[9] = segment(0, 0xfffff, 0xc0f1);
  gdt[10] = segment(0, 0xfffff, 0xc09f);
  RING3("mov $0x33, %ax; mov %ax, %gs; mov %gs:0, %eax /* a base */");
  print("accessed bit: %x\n", (u8)(gdt[6] >> 40));
  RING3("mov $0x10, %ax; mov %ax, %ds /* the kernel's */");
  RING0("mov $0x13, %ax; mov %ax, %ds /* asked for as ring 3 */");
  RING3("mov $0x3b, %ax; mov %ax, %ds /* not present */");
  RING3("mov $0x3b, %ax; mov %ax, %ss /* not present */");
  RING3("mov $0x43, %ax; mov %ax, %ds /* execute-only */");
  RING3("mov $0x4b, %ax; mov %ax, %ss /* read-only */");
  RING3("mov $0x53, %ax; mov %ax, %ds /* conforming */");
  RING3("mov $0x2b, %ax; mov %ax, %ds /* the TSS */");
  RING3("mov $0x103, %ax; mov %ax, %es /* beyond the GDT */");
  RING3("mov %ax, %fs /* null */");
  RING3("mov %ax, %ss /* null */");
  RING0("mov $0x23, %ax; mov %ax, %ss /* another ring's */");
  RING3("push $0x10; mov %esp, %ebx; pop %ds");
  print("stack moved by %d\n", last.esp - last.ebx);

  ldt[1] = segment((u32)words, 7, 0x40f3);
  gdt[11] = segment((u32)ldt, sizeof(ldt) - 1, 0x82);
  RING0("mov $0x58, %ax; lldt %ax; sldt %eax");
  RING3("mov $0xf, %ax; mov %ax, %fs; mov %fs:4, %eax /* in the LDT */");
  RING3("mov $0x17, %ax; mov %ax, %fs /* beyond the LDT */");
  RING0("mov $0x10, %ax; lldt %ax");
  RING0("mov $0x28, %ax; ltr %ax /* busy */");
}

static void
transfers(void)
{
  RING3("ljmp $0x08, $0");
  RING3("lcall $0x08, $0");
  RING3("ljmp $0x23, $0");
  RING3("push $0x08; push $0; lret");
  RING3("push $2; push $0x08; push $0; iret");
  RING3("ljmp $0x50, $1f; 1: mov %cs, %eax /* conforming */");
  RING3("lcall $0x1b, $1f; jmp 2f; 1: mov 4(%esp), %ax; lret; 2:");
  RING0("push $0x23; push $0x5000; push $2; push $0x1b; push $1f; iret; 1: mov %ds, %eax");
  print("left with cs %x, ss %x, esp %x, es %x\n", last.cs, last.ss, last.esp, (u16)last.es);
  RING0("push $0x10; push $0x5000; push $2; push $0x1b; push $0; iret /* the kernel's stack */");
  RING0("push $0x23; push $0x5000; push $0; push $0x1b; push $1f; lret $4; 1: mov %esp, %eax");

  idt[0x40] = gate(KERNEL_CODE, CODE("mov %esp, %eax; add 16(%esp), %ax"), 0xee);
  RING3("int $0x40 /* the new stack pointer, plus the old SS */");
}

void
main(void)
{
  privileged();
  privileged_and_hot();
  flags();
  ports();
  segment_loads();
  transfers();
}
