// Directories. The caller holds the directory's lock. A `name` is at most DIRSIZ characters.

#include "buf.h"
#include "defs.h"
#include "file.h"

typedef bool entry_test(const struct dirent *entry, const char *name);

static bool has_name(const struct dirent *entry, const char *name) {
  return entry->inum != 0 && strncmp(entry->name, name, DIRSIZ) == 0;
}

static bool is_unused(const struct dirent *entry, const char *name) {
  return entry->inum == 0;
}

static bool is_child(const struct dirent *entry, const char *name) {
  return entry->inum != 0 && !has_name(entry, ".") && !has_name(entry, "..");
}

// The offset of the first entry that passes the test, or the directory's size if none does.
static uint search(struct inode *dir, entry_test *test, const char *name) {
  uint offset = 0;

  while (offset < dir->disk.size) {
    struct buf *b = bread_at(dir, offset);
    uint end = min(offset + BSIZE, dir->disk.size);
    while (offset < end && !test((struct dirent *)&b->data[offset % BSIZE], name))
      offset += sizeof(struct dirent);
    brelse(b);
    if (offset < end)
      break;
  }
  return offset;
}

// A reference to the inode with this name, not locked, or NULL.
struct inode *dirlookup(struct inode *dir, const char *name) {
  struct dirent entry;

  if (readi(dir, &entry, search(dir, has_name, name), sizeof(entry)) != sizeof(entry))
    return NULL;
  return iget(entry.inum);
}

// Adds an entry, but leaves the inode's nlink to the caller. Fails if the name is taken, or if the
// directory has to grow and cannot.
bool dirlink(struct inode *dir, const char *name, uint inum) {
  struct dirent entry = {.inum = inum};

  if (search(dir, has_name, name) < dir->disk.size)
    return false;
  memcpy(entry.name, name, strlen(name));
  return writei(dir, &entry, search(dir, is_unused, NULL), sizeof(entry)) == sizeof(entry);
}

// Takes out an entry that is known to be there.
void dirunlink(struct inode *dir, const char *name) {
  struct dirent unused = {0};

  writei(dir, &unused, search(dir, has_name, name), sizeof(unused));
}

bool dirempty(struct inode *dir) {
  return search(dir, is_child, NULL) >= dir->disk.size;
}
