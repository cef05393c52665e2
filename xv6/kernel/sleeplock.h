#pragma once

#include "spinlock.h"

// For long waits, such as for the disk. Its holder may sleep, and so do those who wait for it.
struct sleeplock {
  struct spinlock guard; // Guards the fields below.
  struct proc *holder;
  int waiters;
};

#define SLEEPLOCK(lock_name) {.guard = SPINLOCK(lock_name)}
