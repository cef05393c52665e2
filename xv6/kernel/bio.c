// The buffer cache. It saves trips to the disk, and, since a block has at most one buffer and a
// buffer at most one holder, it also keeps processes from changing a block at the same time.

#include "buf.h"
#include "defs.h"
#include "param.h"

// It cannot run out: the log pins fewer than LOGSIZE, and no process holds more than two.
#define NBUF (LOGSIZE + 2 * NPROC)

static struct {
  struct spinlock lock;
  struct buf buffers[NBUF];
  struct buf *recent; // All of them, in order of their last use.
} bcache;

void binit(void) {
  initlock(&bcache.lock, "bcache");
  for (struct buf *b = bcache.buffers; b < bcache.buffers + NBUF; b++) {
    initsleeplock(&b->lock, "buffer");
    b->next = bcache.recent;
    bcache.recent = b;
  }
}

// The link in the list that leads to the block's buffer, or else to the one that has lain idle
// longest. The caller holds bcache.lock.
static struct buf **find_link(uint blockno) {
  struct buf **idle = NULL;

  for (struct buf **link = &bcache.recent; *link != NULL; link = &(*link)->next) {
    if ((*link)->blockno == blockno)
      return link;
    if ((*link)->refcnt == 0)
      idle = link;
  }
  if (idle == NULL)
    panic("bread: every buffer is held; is a brelse missing?");
  return idle;
}

// A reference to the block's buffer, which is not locked and may not be filled yet.
static struct buf *claim(uint blockno) {
  acquire(&bcache.lock);
  struct buf **link = find_link(blockno);
  struct buf *b = *link;
  if (b->blockno != blockno) {
    b->blockno = blockno;
    b->valid = false;
  }
  b->refcnt++;

  *link = b->next;
  b->next = bcache.recent;
  bcache.recent = b;
  release(&bcache.lock);
  return b;
}

// Returns a locked buffer with the block's contents. After changing them, call log_write().
struct buf *bread(uint blockno) {
  struct buf *b = claim(blockno);

  acquiresleep(&b->lock);
  if (!b->valid)
    ideread(blockno, b->data);
  b->valid = true;
  return b;
}

// As bread(), for a block whose old contents are not wanted: the buffer is all zeros.
struct buf *bclear(uint blockno) {
  struct buf *b = claim(blockno);

  acquiresleep(&b->lock);
  memset(b->data, 0, BSIZE);
  b->valid = true;
  return b;
}

// Keeps the block in the cache, even after brelse(), until bunpin().
void bpin(struct buf *b) {
  acquire(&bcache.lock);
  b->refcnt++;
  release(&bcache.lock);
}

void bunpin(struct buf *b) {
  acquire(&bcache.lock);
  b->refcnt--;
  release(&bcache.lock);
}

void brelse(struct buf *b) {
  releasesleep(&b->lock);
  bunpin(b);
}
