// Mutual exclusion between CPUs, and between a CPU and its own interrupt handlers.

#include "defs.h"
#include "proc.h"
#include "x86.h"

// Turns interrupts off. Calls nest: the last popcli() puts back what the first pushcli() found.
void pushcli(void) {
  bool were_on = readeflags() & FL_IF;

  cli();
  struct cpu *cpu = mycpu();
  cpu->ncli++;
  bool outermost = cpu->ncli == 1;
  if (outermost)
    cpu->intena = were_on;
}

void popcli(void) {
  struct cpu *cpu = mycpu();

  if (cpu->ncli == 0)
    panic("popcli: no pushcli to match");
  bool outermost = cpu->ncli == 1;
  cpu->ncli--;
  if (outermost && cpu->intena)
    sti();
}

void initlock(struct spinlock *lock, const char *name) {
  *lock = (struct spinlock)SPINLOCK(name);
}

static NORETURN void misused(struct spinlock *lock, const char *message) {
  // The lock may be the display's own.
  display_seize();
  cprintf("lock: %s\n", lock->name);
  panic(message);
}

// Interrupts stay off until release(): a handler that wanted this lock would wait for ever for the
// very code that it had interrupted.
void acquire(struct spinlock *lock) {
  pushcli();
  struct cpu *cpu = mycpu();
  if (lock->cpu == cpu)
    misused(lock, "acquire: this CPU holds the lock already");

  // An xchg instruction: of all the CPUs that swap in a 1, only one gets the 0 back.
  while (__atomic_exchange_n(&lock->locked, 1, __ATOMIC_ACQUIRE) != 0)
    cpu_relax();
  lock->cpu = cpu;
}

void release(struct spinlock *lock) {
  if (!holding(lock))
    misused(lock, "release: this CPU does not hold the lock");

  lock->cpu = NULL;
  // Whoever sees this 0 also sees every write that was made under the lock.
  __atomic_store_n(&lock->locked, 0, __ATOMIC_RELEASE);
  popcli();
}

bool holding(struct spinlock *lock) {
  // With interrupts on, this CPU holds no lock at all.
  return !(readeflags() & FL_IF) && lock->cpu == mycpu();
}
