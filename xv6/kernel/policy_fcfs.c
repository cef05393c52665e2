// First come, first served: the oldest ready process runs until it blocks, yields or exits.
// One that yields runs again at once if it is still the oldest.

#include "policy.h"

#ifdef FCFS

static bool created_earlier(const struct proc *a, const struct proc *b) {
  if (a->ctime != b->ctime)
    return a->ctime < b->ctime;
  return a->pid < b->pid;
}

const struct policy policy = {
    .name = "FCFS",
    .runs_before = created_earlier,
    .preempts = false,
    .allows_set_prio = true,
};

#endif
