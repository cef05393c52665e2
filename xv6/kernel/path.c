// Path names: following them, and giving files names and taking them away.
// The caller has called begin_op().

#include "defs.h"
#include "file.h"
#include "proc.h"

#define MAX_LINKS 32767 // nlink is a short.

typedef char file_name[DIRSIZ + 1];

static const char *skip_slashes(const char *path) {
  while (*path == '/')
    path++;
  return path;
}

// Copies the path's first name, cut to DIRSIZ characters. Returns the path from the next name on.
static const char *take_name(const char *path, file_name name) {
  int length = 0;

  for (; *path != '/' && *path != '\0'; path++) {
    if (length < DIRSIZ)
      name[length++] = *path;
  }
  name[length] = '\0';
  return skip_slashes(path);
}

// Follows all of a path but its last name, which it copies to `name`: "" if the path has none.
// Returns the directory in which to look for that name, locked, or NULL.
static struct inode *lock_parent(const char *path, file_name name) {
  struct inode *dir = *path == '/' ? iget(ROOTINO) : idup(myproc()->cwd);

  path = skip_slashes(path);
  while (dir != NULL) {
    ilock(dir);
    // A directory can be removed while it is somebody's current one. Its ".." then means nothing.
    if (dir->disk.type != T_DIR || dir->disk.nlink == 0) {
      iunlockput(dir);
      return NULL;
    }
    path = take_name(path, name);
    if (*path == '\0')
      break;

    struct inode *next = dirlookup(dir, name);
    iunlockput(dir);
    dir = next;
  }
  return dir;
}

// What a path's last name stands for. "/" and "" have no last name, and mean the directory itself.
static struct inode *lookup_last(struct inode *dir, const char *name) {
  return *name == '\0' ? idup(dir) : dirlookup(dir, name);
}

// A reference to the inode that a path leads to, not locked, or NULL.
struct inode *namei(const char *path) {
  file_name name;
  struct inode *dir = lock_parent(path, name);

  if (dir == NULL)
    return NULL;
  struct inode *ip = lookup_last(dir, name);
  iunlockput(dir);
  return ip;
}

// The caller holds the inode's lock.
static void add_links(struct inode *ip, int change) {
  ip->disk.nlink += change;
  iupdate(ip);
}

// Makes a new inode and enters it in the locked `dir`. Returns NULL if inodes or blocks run out.
static struct inode *create_in(struct inode *dir, const char *name, short type, short major,
                               short minor) {
  struct inode *ip = ialloc(type);

  if (ip == NULL)
    return NULL;
  ilock(ip);
  ip->disk.major = major;
  ip->disk.minor = minor;

  // The entry in `dir` comes last. Until then the inode has no links, and iput() undoes everything.
  bool filled = type != T_DIR || (dirlink(ip, ".", ip->inum) && dirlink(ip, "..", dir->inum));
  if (!filled || !dirlink(dir, name, ip->inum)) {
    iunlockput(ip);
    return NULL;
  }
  add_links(ip, 1);
  if (type == T_DIR)
    add_links(dir, 1); // The new directory's "..".
  iunlock(ip);
  return ip;
}

// Makes a file, directory or device, and returns a reference to it, not locked, or NULL.
// Asked for a T_FILE where something exists already, it returns that instead.
struct inode *create(const char *path, short type, short major, short minor) {
  file_name name;
  struct inode *dir = lock_parent(path, name);

  if (dir == NULL)
    return NULL;
  struct inode *ip = lookup_last(dir, name);
  if (ip == NULL) {
    ip = create_in(dir, name, type, major, minor);
  } else if (type != T_FILE) {
    iput(ip);
    ip = NULL;
  }
  iunlockput(dir);
  return ip;
}

static bool add_name(const char *path, uint inum) {
  file_name name;
  struct inode *dir = lock_parent(path, name);

  if (dir == NULL)
    return false;
  bool added = *name != '\0' && dirlink(dir, name, inum);
  iunlockput(dir);
  return added;
}

// Gives a file another name. A directory has only one, so that the tree stays a tree.
bool link(const char *old_path, const char *new_path) {
  struct inode *ip = namei(old_path);

  if (ip == NULL)
    return false;
  ilock(ip);
  if (ip->disk.type == T_DIR || ip->disk.nlink == MAX_LINKS) {
    iunlockput(ip);
    return false;
  }

  // Count the name before it exists, or an unlink() of it could come first and free the file.
  add_links(ip, 1);
  iunlock(ip);
  bool added = add_name(new_path, ip->inum);
  ilock(ip);
  if (!added)
    add_links(ip, -1);
  iunlockput(ip);
  return added;
}

static bool unlink_in(struct inode *dir, const char *name) {
  if (strcmp(name, ".") == 0 || strcmp(name, "..") == 0)
    return false;
  struct inode *ip = dirlookup(dir, name);
  if (ip == NULL)
    return false;

  ilock(ip);
  bool is_dir = ip->disk.type == T_DIR;
  bool removable = !is_dir || dirempty(ip);
  if (removable) {
    dirunlink(dir, name);
    add_links(ip, -1);
    if (is_dir)
      add_links(dir, -1); // Its "..".
  }
  iunlockput(ip);
  return removable;
}

// Takes a name away from a file or an empty directory.
bool unlink(const char *path) {
  file_name name;
  struct inode *dir = lock_parent(path, name);

  if (dir == NULL)
    return false;
  bool removed = unlink_in(dir, name);
  iunlockput(dir);
  return removed;
}
