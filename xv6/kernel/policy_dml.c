// Dynamic multi-level queues: the kernel moves processes between SML's queues by how they behave.
// Those that sleep rise, those that compute sink, and those that yield stay where they are.

#include "policy.h"

#ifdef DML

static void reset_priority(struct proc *p) {
  p->priority = PRIORITY_NORMAL;
}

static void raise_priority(struct proc *p) {
  p->priority = PRIORITY_HIGH;
}

static void lower_priority(struct proc *p) {
  if (p->priority > PRIORITY_LOW)
    p->priority--;
}

const struct policy policy = {
    .name = "DML",
    .runs_before = in_higher_queue_or_earlier,
    .preempts = true,
    .allows_set_prio = false,
    .on_exec = reset_priority,
    .on_wakeup = raise_priority,
    .on_quantum_used = lower_priority,
};

#endif
