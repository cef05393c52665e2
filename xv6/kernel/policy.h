// A scheduling policy is everything that SCHEDFLAG decides. Each has a file, policy_NAME.c, of
// which the preprocessor keeps only the chosen one. To add a policy, write such a file and add its
// name to POLICIES in the Makefile.
#pragma once

#include "proc.h"

// The functions are called with ptable.lock held.
struct policy {
  const char *name;

  // Of two ready processes, should `a` get a CPU before `b`?
  bool (*runs_before)(const struct proc *a, const struct proc *b);

  bool preempts;        // A turn ends after QUANTA ticks.
  bool allows_set_prio; // A process may choose its own priority.

  // What happens to a process on these occasions. Each may be left out.
  void (*on_exec)(struct proc *p);
  void (*on_wakeup)(struct proc *p);
  void (*on_quantum_used)(struct proc *p);
};

extern const struct policy policy;

// A process that becomes ready joins the back of the queue, so serving the front is round robin.
static inline bool queued_earlier(const struct proc *a, const struct proc *b) {
  return (int)(a->queue_place - b->queue_place) < 0; // Right even when the counter wraps.
}

// One queue for each priority: the highest queue first, and round robin within it.
static inline bool in_higher_queue_or_earlier(const struct proc *a, const struct proc *b) {
  if (a->priority != b->priority)
    return a->priority > b->priority;
  return queued_earlier(a, b);
}
