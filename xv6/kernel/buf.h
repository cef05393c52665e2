#pragma once

#include "fs.h"
#include "sleeplock.h"

// A block of the disk, in memory.
struct buf {
  // Guarded by the cache's lock.
  uint blockno;
  int refcnt;       // While it is above 0, the buffer keeps this block.
  struct buf *next; // The one that was used before it.

  struct sleeplock lock; // Guards the rest.
  bool valid;            // False until `data` holds this block.
  uchar data[BSIZE] __attribute__((aligned(4)));
};
