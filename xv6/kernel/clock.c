// Time: the count of ticks, each process's share of them, and sleeping for a number of them.

#include "defs.h"
#include "proc.h"

// Ticks since boot, about 100 to the second. It changes only under both tickslock and ptable.lock,
// so either one holds it still. That is what makes a process's counts add up to its lifetime.
uint ticks;
struct spinlock tickslock = SPINLOCK("ticks");

static void charge_tick(struct proc *p) {
  switch (p->state) {
  case SLEEPING:
    p->stime++;
    break;
  case RUNNABLE:
    p->retime++;
    break;
  case RUNNING:
    p->runtime++;
    break;
  default: // Not alive yet, or not any more.
    break;
  }
}

static bool alarm_is_due(struct proc *p) {
  return (int)(ticks - p->wake_tick) >= 0; // Right even when ticks wraps.
}

// Every CPU has a timer, but only the first one's comes here, so that a tick is counted once.
void clock_tick(void) {
  acquire(&tickslock);
  acquire(&ptable.lock);
  ticks++;
  FOR_EACH_PROC(p) {
    charge_tick(p);
    // Waking a sleeper early, only to look at the time, would count as time spent ready.
    if (sleeps_on(p, &ticks) && alarm_is_due(p))
      wake(p);
  }
  release(&ptable.lock);
  release(&tickslock);
}

// Returns 0 after n ticks, or -1 sooner if the process is killed.
int sleep_ticks(int n) {
  struct proc *p = myproc();

  acquire(&ptable.lock);
  p->wake_tick = ticks + (n > 0 ? n : 0);
  while (!alarm_is_due(p) && !p->killed)
    sleep(&ticks, &ptable.lock);
  release(&ptable.lock);
  return p->killed ? -1 : 0;
}
