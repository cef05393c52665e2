// Inodes. An inode is a file without its names: a type, a size and a list of blocks.
//
// Holding a pointer to one (iget, idup, iput) keeps it in existence, and may last a long time.
// Looking inside takes its lock as well (ilock, iunlock), and should be brief. To avoid deadlock,
// lock a directory before anything in it.

#include "buf.h"
#include "defs.h"
#include "file.h"
#include "param.h"

// It cannot run out: each open file holds one, and each process its current directory and at most
// two more during a system call.
#define NINODE (NFILE + 3 * NPROC)

static struct {
  struct spinlock lock;
  struct inode inodes[NINODE];
  struct inode *used; // The list of those with references,
  struct inode *free; // and of the rest.
} itable;

static void push(struct inode **list, struct inode *ip) {
  ip->next = *list;
  *list = ip;
}

static void take_out(struct inode **list, struct inode *ip) {
  while (*list != ip)
    list = &(*list)->next;
  *list = ip->next;
}

void iinit(void) {
  initlock(&itable.lock, "itable");
  for (struct inode *ip = itable.inodes; ip < itable.inodes + NINODE; ip++) {
    initsleeplock(&ip->lock, "inode");
    push(&itable.free, ip);
  }
}

// A second reference to an inode that the caller has one to.
struct inode *idup(struct inode *ip) {
  return iget(ip->inum);
}

// A reference to the inode with this number. Neither locks it nor reads it.
struct inode *iget(uint inum) {
  acquire(&itable.lock);
  struct inode *ip = itable.used;
  while (ip != NULL && ip->inum != inum)
    ip = ip->next;

  if (ip == NULL) {
    ip = itable.free;
    if (ip == NULL)
      panic("iget: every inode is held; is an iput missing?");
    take_out(&itable.free, ip);
    push(&itable.used, ip);
    ip->inum = inum;
    ip->loaded = false;
  }
  ip->ref++;
  release(&itable.lock);
  return ip;
}

// Reads the block that holds an inode, and points *dinode at it there.
static struct buf *bread_inode(uint inum, struct dinode **dinode) {
  struct buf *b = bread(sb.inodestart + inum / INODES_PER_BLOCK);

  *dinode = (struct dinode *)b->data + inum % INODES_PER_BLOCK;
  return b;
}

// Claims a free inode on the disk. Returns it unlocked and with no links, or NULL if none is left.
struct inode *ialloc(short type) {
  for (uint inum = ROOTINO; inum < sb.ninodes; inum++) {
    struct dinode *dinode;
    struct buf *b = bread_inode(inum, &dinode);
    bool is_free = dinode->type == 0;
    if (is_free) {
      *dinode = (struct dinode){.type = type};
      log_write(b);
    }
    brelse(b);
    if (is_free)
      return iget(inum);
  }
  return NULL;
}

// A copy of an inode as the disk has it.
static struct dinode fetch(uint inum) {
  struct dinode *dinode;
  struct buf *b = bread_inode(inum, &dinode);
  struct dinode copy = *dinode;

  brelse(b);
  return copy;
}

// The first to lock an inode also reads it from the disk.
void ilock(struct inode *ip) {
  acquiresleep(&ip->lock);
  if (!ip->loaded)
    ip->disk = fetch(ip->inum);
  ip->loaded = true;
}

void iunlock(struct inode *ip) {
  releasesleep(&ip->lock);
}

// For a caller that has finished with the inode altogether.
void iunlockput(struct inode *ip) {
  iunlock(ip);
  iput(ip);
}

// Writes ip->disk back. The caller holds the inode's lock.
void iupdate(struct inode *ip) {
  struct dinode *dinode;
  struct buf *b = bread_inode(ip->inum, &dinode);

  *dinode = ip->disk;
  log_write(b);
  brelse(b);
}

// Frees the inode and its blocks on the disk.
static void destroy(struct inode *ip) {
  ilock(ip);
  itrunc(ip);
  ip->disk.type = 0;
  iupdate(ip);
  ip->loaded = false; // ialloc() may hand the number out again at once.
  iunlock(ip);
}

// Drops a reference. A file goes when it has neither references nor names, so this may write to the
// disk, and the caller must have called begin_op().
void iput(struct inode *ip) {
  acquire(&itable.lock);
  // With one reference and no name, nobody else can reach it: it is safe to look, and to let go of
  // the table meanwhile. The loop is for a new file that came and went under the same number.
  while (ip->ref == 1 && ip->loaded && ip->disk.nlink == 0) {
    release(&itable.lock);
    destroy(ip);
    acquire(&itable.lock);
  }

  if (--ip->ref == 0) {
    take_out(&itable.used, ip);
    push(&itable.free, ip);
  }
  release(&itable.lock);
}

// Frees the files that had lost their last name, but were still open, when the power went.
void ireclaim(void) {
  for (uint inum = ROOTINO; inum < sb.ninodes; inum++) {
    struct dinode dinode = fetch(inum);
    if (dinode.type != 0 && dinode.nlink == 0) {
      begin_op();
      struct inode *ip = iget(inum);
      destroy(ip);
      iput(ip);
      end_op();
    }
  }
}
