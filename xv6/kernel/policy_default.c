// Round robin: ready processes take turns of QUANTA ticks. Priorities count for nothing.

#include "policy.h"

#ifdef DEFAULT

const struct policy policy = {
    .name = "DEFAULT",
    .runs_before = queued_earlier,
    .preempts = true,
    .allows_set_prio = true,
};

#endif
