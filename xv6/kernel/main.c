// Start-up. The first CPU prepares everything that is shared, and then wakes the others.

#include "defs.h"
#include "memlayout.h"
#include "policy.h"
#include "x86.h"

// The stack that each CPU starts on, and then runs scheduler() on.
char cpu_stacks[NCPU][KSTACKSIZE] __attribute__((aligned(16)));

// Tells entryother.S which of them to take.
char *starting_stack;

// What every CPU has to set up for itself.
static void init_this_cpu(void) {
  seginit();
  idtinit();
  lapicinit();
  cprintf("cpu%d: starting\n", cpuid());
  __atomic_store_n(&mycpu()->started, true, __ATOMIC_RELEASE);
}

// One at a time, because they share starting_stack.
static void start_cpu(int index) {
  extern char entryother[], entryother_end[];

  memcpy(P2V(ENTRYOTHER), entryother, entryother_end - entryother);
  starting_stack = cpu_stacks[index] + KSTACKSIZE;
  lapicstartap(cpus[index].apicid, ENTRYOTHER);
  while (!cpus[index].started)
    cpu_relax();
}

// The first CPU comes here from entry.S.
int main(void) {
  kvminit();
  display_init();
  mpinit(); // Locks work from here on: they need mycpu().
  cprintf("xv6: scheduler %s, %d CPU%s\n", policy.name, ncpu, ncpu == 1 ? "" : "s");

  kinit();
  tvinit();
  ioapicinit();
  consoleinit();
  ideinit();
  binit();
  iinit();

  init_this_cpu();
  for (int index = 1; index < ncpu; index++)
    start_cpu(index);

  userinit();
  scheduler();
}

// The other CPUs come here from entryother.S.
NORETURN void mpenter(void) {
  switchkvm();
  init_this_cpu();
  scheduler();
}
