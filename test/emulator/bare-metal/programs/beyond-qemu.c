// Checks that QEMU leaves out or makes differently. What is expected comes from Intel's manual.

#include "runtime.h"

u8 bytes[16] = {1, 2, 3, 4, 5, 6, 7, 8, 9};
u32 frame[1024] PAGE_ALIGNED;

static void
limits(void)
{
  gdt[6] = segment((u32)bytes, 7, 0x40f3);
  RING3("push $0x33; pop %ds; mov 4, %eax");
  RING3("push $0x33; pop %ds; mov 5, %eax");
  RING3("push $0x33; pop %ds; mov 7, %al");
  RING3("push $0x33; pop %ds; mov %al, 8");
  RING3("push $0x33; pop %ss; mov $8, %esp; pop %eax");
  RING3("push $0x33; pop %ss; mov 6(%ebp), %eax");
  RING3("push $0x33; pop %es; mov $20, %ecx; rep stosb");
  print("  ecx %d, the byte beyond %d\n", last.ecx, bytes[8]);

  gdt[7] = segment(0, 0x4f, 0xc0f7);
  RING3("push $0x3b; pop %ds; mov 0x50000, %eax /* expands down */");
  RING3("push $0x3b; pop %ds; mov 0x4ffff, %eax /* expands down */");
  gdt[8] = segment(0, 0x4f, 0xc0fb);
  RING3("ljmp $0x43, $0x50000");
}

static void
types(void)
{
  gdt[9] = segment(0, 0xfffff, 0xc0f1);
  gdt[10] = segment(0, 0xfffff, 0xc0f9);
  RING3("push $0; pop %ds; mov 0x50000, %eax");
  RING3("push $0x4b; pop %ds; mov %eax, 0x50000 /* read-only */");
  RING3("push $0x4b; pop %ds; incl 0x50000 /* read-only */");
  RING3("mov %eax, %cs:0x50000");
  RING3("ljmp $0x53, $1f; 1: mov %cs:0x50000, %eax /* execute-only */");
  RING0("mov $0x80000010, %eax; mov %eax, %cr0 /* paging without protection */");
}

static void
error_codes(void)
{
  // Bit 0 says that the fault came of delivering an event from outside the program.
  idt[6] ^= 1ull << 47;
  RING0("ud2 /* its gate is not present */");
  idt[6] ^= 1ull << 47;

  enable_paging(OPEN);
  RING3("incl 0x40000000 /* counts as a write */");
  window[0] = (u32)frame | PRESENT | USER;
  RING3("mov $1, %eax; cmpxchg %ebx, 0x40000000 /* writes even when unequal */");
  RING3("mov $0x40000800, %esp; lcall $0x1b, $0 /* on a read-only stack */");
}

void
main(void)
{
  limits();
  types();
  error_codes();
}
