// What sanity and SMLsanity have in common.
#pragma once

#include "user.h"

// A million iterations that do nothing. `volatile` keeps the compiler from noticing.
static inline void dummy_loop(void) {
  for (volatile int i = 0; i < 1000000; i++)
    continue;
}

// For when a fork has failed: ends the children made so far, and then the caller.
static inline void abandon(const char *program, const int *children, int made, int wanted) {
  for (int i = 0; i < made; i++)
    kill(children[i]);
  while (wait() > 0)
    continue;
  printf(2, "%s: fork failed after %d of %d children\n", program, made, wanted);
  exit();
}
