// What each CPU has of its own: its identity, its segments and its current process.

#include "defs.h"
#include "proc.h"
#include "x86.h"

struct cpu cpus[NCPU];
int ncpu;

// Interrupts must be off, or the caller could be on another CPU by the time it used the answer.
struct cpu *mycpu(void) {
  if (readeflags() & FL_IF)
    panic("mycpu: interrupts are on");

  uchar apicid = lapicid();
  for (struct cpu *cpu = cpus; cpu < cpus + ncpu; cpu++) {
    if (cpu->apicid == apicid)
      return cpu;
  }
  panic("mycpu: the firmware did not list this CPU");
}

int cpuid(void) {
  return mycpu() - cpus;
}

// The process that is running this code, or NULL in scheduler() and in its interrupt handlers.
struct proc *myproc(void) {
  bool interrupts_on = readeflags() & FL_IF;

  cli();
  struct proc *p = mycpu()->proc;
  if (interrupts_on)
    sti();
  return p;
}

// Bits of a segment descriptor's high word.
#define CODE_SEGMENT (0x1a << 8) // Readable.
#define DATA_SEGMENT (0x12 << 8) // Writable.
#define TASK_SEGMENT (0x09 << 8)
#define PRIVILEGE(level) ((level) << 13)
#define PRESENT (1 << 15)
#define USE_32_BITS (1 << 22)
#define LIMIT_IN_PAGES (1 << 23)

// The base and the limit are scattered over the descriptor, which grew from the 80286's.
static struct descriptor segment(uint base, uint limit, uint kind) {
  return (struct descriptor){
      .low = base << 16 | (limit & 0xffff),
      .high = (base & 0xff000000) | (limit & 0xf0000) | PRESENT | kind | (base >> 16 & 0xff),
  };
}

static struct descriptor flat_segment(uint kind, uint privilege) {
  return segment(0, 0xfffff, kind | PRIVILEGE(privilege) | USE_32_BITS | LIMIT_IN_PAGES);
}

// The kernel's two segments are the same as at boot, so the segment registers can stay as they are.
void seginit(void) {
  struct cpu *cpu = mycpu();

  cpu->gdt[SEG_KCODE] = flat_segment(CODE_SEGMENT, DPL_KERNEL);
  cpu->gdt[SEG_KDATA] = flat_segment(DATA_SEGMENT, DPL_KERNEL);
  cpu->gdt[SEG_UCODE] = flat_segment(CODE_SEGMENT, DPL_USER);
  cpu->gdt[SEG_UDATA] = flat_segment(DATA_SEGMENT, DPL_USER);
  cpu->gdt[SEG_TSS] = segment((uint)&cpu->ts, sizeof(cpu->ts) - 1, TASK_SEGMENT);
  lgdt(cpu->gdt, sizeof(cpu->gdt));

  cpu->ts.ss0 = SELECTOR(SEG_KDATA, DPL_KERNEL); // switchuvm() sets esp0.
  cpu->ts.iomb = sizeof(cpu->ts);                // Beyond the segment: no port is permitted.
  ltr(SELECTOR(SEG_TSS, DPL_KERNEL));
}
