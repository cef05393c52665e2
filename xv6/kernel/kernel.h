// Small things that C's own headers would supply.
#pragma once

#include "types.h"

typedef _Bool bool;
#define true 1
#define false 0

#define NORETURN __attribute__((noreturn))

static inline uint min(uint a, uint b) {
  return a < b ? a : b;
}
