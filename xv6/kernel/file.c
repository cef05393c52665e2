// Open files, which make pipes, devices and files on the disk all look alike.

#include "file.h"
#include "defs.h"
#include "fcntl.h"
#include "param.h"

struct devsw devsw[NDEV];

static struct {
  struct spinlock lock;
  struct file files[NFILE];
} ftable = {.lock = SPINLOCK("ftable")};

// A file of type FD_NONE with one reference, or NULL if the table is full.
struct file *filealloc(void) {
  struct file *found = NULL;

  acquire(&ftable.lock);
  for (int i = 0; i < NFILE && found == NULL; i++) {
    if (ftable.files[i].ref == 0) {
      found = &ftable.files[i];
      *found = (struct file){.ref = 1};
    }
  }
  release(&ftable.lock);
  return found;
}

// Returns a copy of the result, because a slot with no references may be taken at once.
static struct file add_references(struct file *f, int change) {
  acquire(&ftable.lock);
  f->ref += change;
  struct file copy = *f;
  release(&ftable.lock);
  return copy;
}

struct file *filedup(struct file *f) {
  add_references(f, 1);
  return f;
}

void fileclose(struct file *f) {
  struct file closed = add_references(f, -1);

  if (closed.ref > 0)
    return;
  if (closed.pipe != NULL)
    pipeclose(closed.pipe, closed.writable);
  if (closed.ip != NULL) {
    begin_op();
    iput(closed.ip);
    end_op();
  }
}

// Makes a new file stand for a locked inode, unless the flags do not suit that inode.
static bool attach(struct file *f, struct inode *ip, int flags) {
  struct dinode *disk = &ip->disk;

  if (disk->type == T_DIR && flags != O_RDONLY)
    return false;
  if (disk->type == T_DEV && (disk->major < 0 || disk->major >= NDEV))
    return false;

  f->type = disk->type == T_DEV ? FD_DEVICE : FD_INODE;
  f->ip = idup(ip);
  f->major = disk->major;
  f->readable = !(flags & O_WRONLY);
  f->writable = flags & (O_WRONLY | O_RDWR);
  f->appends = flags & O_APPEND;
  if ((flags & O_TRUNC) && f->writable)
    itrunc(ip);
  return true;
}

// Makes a file from filealloc() stand for whatever is at `path`.
bool fileopen(struct file *f, const char *path, int flags) {
  bool opened = false;

  begin_op();
  struct inode *ip = flags & O_CREATE ? create(path, T_FILE, 0, 0) : namei(path);
  if (ip != NULL) {
    ilock(ip);
    opened = attach(f, ip, flags);
    iunlockput(ip);
  }
  end_op();
  return opened;
}

int filestat(struct file *f, struct stat *result) {
  struct inode *ip = f->ip;

  if (ip == NULL)
    return -1;
  ilock(ip);
  memset(result, 0, sizeof(*result));
  result->dev = ROOTDEV;
  result->ino = ip->inum;
  result->type = ip->disk.type;
  result->nlink = ip->disk.nlink;
  result->size = ip->disk.size;
  iunlock(ip);
  return 0;
}

static int read_inode(struct file *f, char *to, int n) {
  ilock(f->ip);
  uint count = readi(f->ip, to, f->off, n);
  f->off += count;
  iunlock(f->ip);
  return count;
}

// One operation changes the inode, the indirect block with its bit in the bitmap, and each block
// of contents with its bit. At worst every bit is in a different block of the bitmap.
#define BLOCKS_PER_WRITE ((MAXOPBLOCKS - 3) / 2)

// A long write would overflow the log, so it is made as several. A crash may come between them.
static int write_inode(struct file *f, const char *from, int n) {
  for (int done = 0; done < n;) {
    begin_op();
    ilock(f->ip);
    if (f->appends)
      f->off = f->ip->disk.size;
    uint piece = min(n - done, BLOCKS_PER_WRITE * BSIZE - f->off % BSIZE);
    uint written = writei(f->ip, from + done, f->off, piece);
    f->off += written;
    iunlock(f->ip);
    end_op();

    if (written < piece)
      return -1;
    done += written;
  }
  return n;
}

int fileread(struct file *f, char *to, int n) {
  if (!f->readable)
    return -1;

  switch (f->type) {
  case FD_PIPE:
    return piperead(f->pipe, to, n);
  case FD_DEVICE:
    return devsw[f->major].read != NULL ? devsw[f->major].read(to, n) : -1;
  default:
    return read_inode(f, to, n);
  }
}

int filewrite(struct file *f, const char *from, int n) {
  if (!f->writable)
    return -1;

  switch (f->type) {
  case FD_PIPE:
    return pipewrite(f->pipe, from, n);
  case FD_DEVICE:
    return devsw[f->major].write != NULL ? devsw[f->major].write(from, n) : -1;
  default:
    return write_inode(f, from, n);
  }
}
