// Every way into the kernel leads to trap(): system calls, device interrupts and faults.

#include "defs.h"
#include "proc.h"
#include "x86.h"

// The interrupt descriptor table tells the CPUs where each trap's handler is.
static struct descriptor idt[NVECTORS];

#define INTERRUPT_GATE 0x8e00 // Turns interrupts off on the way in.
#define TRAP_GATE 0x8f00      // Leaves them on.

// Tells this CPU where the table is.
void idtinit(void) {
  lidt(idt, sizeof(idt));
}

// `privilege` is who may ask for this trap with an int instruction.
static void set_gate(int number, uint kind, uint privilege) {
  extern char vectors[NVECTORS][VECTOR_SIZE];
  uint handler = (uint)vectors[number];

  idt[number].low = SELECTOR(SEG_KCODE, DPL_KERNEL) << 16 | (handler & 0xffff);
  idt[number].high = (handler & 0xffff0000) | privilege << 13 | kind;
}

// Fills in the table, once for all the CPUs.
void tvinit(void) {
  for (int number = 0; number < NVECTORS; number++)
    set_gate(number, INTERRUPT_GATE, DPL_KERNEL);
  set_gate(T_SYSCALL, TRAP_GATE, DPL_USER);
}

static bool from_user(const struct trapframe *tf) {
  return tf->cs % 4 == DPL_USER;
}

static const char *trap_name(uint number) {
  static const char *const names[] = {
      [0] = "divide error",      [1] = "debug trap",       [3] = "breakpoint",
      [4] = "overflow",          [5] = "bound exceeded",   [6] = "invalid opcode",
      [8] = "double fault",      [11] = "missing segment", [12] = "stack fault",
      [13] = "protection fault", [T_PGFLT] = "page fault", [16] = "floating-point error",
  };

  return number < NELEM(names) && names[number] != NULL ? names[number] : "unexpected trap";
}

// A program's fault is the end of that program. The kernel's is the end of everything.
static void fault(struct trapframe *tf) {
  uint address = tf->trapno == T_PGFLT ? rcr2() : 0;

  if (!from_user(tf)) {
    display_seize();
    cprintf("cpu%d: trap %u err %u eip 0x%x addr 0x%x\n", cpuid(), tf->trapno, tf->err, tf->eip,
            address);
    panic(trap_name(tf->trapno));
  }

  struct proc *p = myproc();
  cprintf("pid %d %s killed: %s, trap %u err %u eip 0x%x addr 0x%x\n", p->pid, p->name,
          trap_name(tf->trapno), tf->trapno, tf->err, tf->eip, address);
  p->killed = true;
}

// Called by alltraps. What this does to *tf, the interrupted code finds in its registers.
void trap(struct trapframe *tf) {
  struct proc *p = myproc();

  // Acknowledged first, because a handler may switch to another process. Interrupts are off, so
  // the next one waits all the same.
  if (tf->trapno >= T_IRQ0 && tf->trapno < T_IRQ0 + IRQ_SPURIOUS)
    lapiceoi();

  switch (tf->trapno) {
  case T_SYSCALL:
    if (!p->killed)
      syscall();
    break;

  case T_IRQ0 + IRQ_TIMER:
    if (cpuid() == 0)
      clock_tick();
    if (p != NULL)
      preempt_if_due(p);
    break;

  case T_IRQ0 + IRQ_KBD:
  case T_IRQ0 + IRQ_COM1:
    consoleintr();
    break;

  case T_IRQ0 + IRQ_IDE:
    ideintr();
    break;

  case T_IRQ0 + IRQ_SPURIOUS: // An interrupt that was withdrawn. It wants no answer.
    break;

  default:
    fault(tf);
  }

  // On its way back to user mode a process holds no locks, so this is where it can safely die.
  if (from_user(tf) && p->killed) {
    sti();
    exit();
  }
}
