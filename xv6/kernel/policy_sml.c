// Static multi-level queues: a process stays in its queue until it calls set_prio(). A lower queue
// starves for as long as a higher one has work.

#include "policy.h"

#ifdef SML

const struct policy policy = {
    .name = "SML",
    .runs_before = in_higher_queue_or_earlier,
    .preempts = true,
    .allows_set_prio = true,
};

#endif
