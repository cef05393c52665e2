#pragma once

#include "kernel.h"

// For short waits. Its holder runs with interrupts off, and must not sleep.
struct spinlock {
  uint locked;
  struct cpu *cpu;  // The holder.
  const char *name; // For whoever is debugging.
};

#define SPINLOCK(lock_name) {.name = lock_name}
