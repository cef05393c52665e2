// The log makes each change to the file system happen wholly or not at all, even in a crash.
//
// A system call brackets its work with begin_op() and end_op(), and calls log_write() for each
// buffer that it changes. Those stay in the cache until no operation is under way. Then:
//
//   1. They are written to the log. A crash now loses them all.
//   2. The log's header is written, listing where they belong. This is the commit.
//   3. They are written where they belong. After a crash now, the next boot does that again.
//   4. The header is emptied.

#include "buf.h"
#include "defs.h"
#include "param.h"

// The log's first block. The copy of block home[i] is i + 1 blocks after it.
struct logheader {
  uint count;
  uint home[BSIZE / sizeof(uint) - 1];
};

static struct {
  uint start;
  uint capacity; // In blocks, not counting the header.

  // The lock guards the rest, except that while `committing` it all belongs to commit().
  struct spinlock lock;
  uint operations; // Those between begin_op() and end_op().
  bool committing;
  struct logheader header;
  struct buf *changed[LOGSIZE]; // The pinned buffer for each header.home[i].
} log = {.lock = SPINLOCK("log")};

static uint log_block(uint i) {
  return log.start + 1 + i;
}

static void empty_header(void) {
  log.header.count = 0;
  idewrite(log.start, &log.header);
}

// Finishes a commit that a crash interrupted.
static void recover(void) {
  ideread(log.start, &log.header);
  if (log.header.count == 0)
    return;
  if (log.header.count >= sb.nlog || log.header.count > NELEM(log.header.home))
    panic("log: the header on the disk is damaged");

  for (uint i = 0; i < log.header.count; i++) {
    struct buf *b = bclear(log.header.home[i]);
    ideread(log_block(i), b->data);
    idewrite(b->blockno, b->data);
    brelse(b);
  }
  empty_header();
}

void initlog(void) {
  log.start = sb.logstart;
  log.capacity = min(sb.nlog, LOGSIZE) - 1;
  recover();
}

// The four steps above. No operation is under way, so nobody can be changing the buffers.
static void write_changes(void) {
  uint count = log.header.count;

  for (uint i = 0; i < count; i++)
    idewrite(log_block(i), log.changed[i]->data);
  idewrite(log.start, &log.header);

  for (uint i = 0; i < count; i++) {
    idewrite(log.header.home[i], log.changed[i]->data);
    bunpin(log.changed[i]);
  }
  empty_header();
}

// The caller holds log.lock. The disk makes us sleep, so `committing` stands in for it meanwhile.
static void commit(void) {
  log.committing = true;
  release(&log.lock);
  write_changes();
  acquire(&log.lock);
  log.committing = false;
}

// The log must have room for the worst that the present operations and one more could do.
static bool may_begin(void) {
  uint worst = log.header.count + (log.operations + 1) * MAXOPBLOCKS;

  return !log.committing && worst <= log.capacity;
}

void begin_op(void) {
  acquire(&log.lock);
  while (!may_begin())
    sleep(&log, &log.lock);
  log.operations++;
  release(&log.lock);
}

// The last operation to end commits for all of them.
void end_op(void) {
  acquire(&log.lock);
  log.operations--;
  if (log.operations == 0 && log.header.count > 0)
    commit();
  wakeup(&log); // Either way, there is more room now.
  release(&log.lock);
}

static bool is_logged(struct buf *b) {
  for (uint i = 0; i < log.header.count; i++) {
    if (log.changed[i] == b)
      return true;
  }
  return false;
}

// Notes that the caller has changed this buffer, which it holds.
void log_write(struct buf *b) {
  acquire(&log.lock);
  if (log.operations == 0)
    panic("log_write: not between begin_op and end_op");

  if (!is_logged(b)) {
    if (log.header.count == log.capacity)
      panic("log_write: an operation changed more than MAXOPBLOCKS blocks");
    uint i = log.header.count++;
    log.header.home[i] = b->blockno;
    log.changed[i] = b;
    bpin(b);
  }
  release(&log.lock);
}
