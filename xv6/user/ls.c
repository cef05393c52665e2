// ls [PATH]...: lists directories. The columns are name, type, inode and size; the types are
// 1 for a directory, 2 for a file and 3 for a device.

#include "fcntl.h"
#include "fs.h"
#include "stat.h"
#include "user.h"

static void show(const char *name, const struct stat *info) {
  printf(1, "%-14s %d %d %d\n", name, info->type, info->ino, info->size);
}

static void complain(const char *path) {
  printf(2, "ls: cannot look at %s\n", path);
}

// Skips unused entries. Returns 0 at the directory's end.
static int next_entry(int fd, struct dirent *entry) {
  int got;

  do
    got = read(fd, entry, sizeof(*entry));
  while (got > 0 && entry->inum == 0);
  return got > 0;
}

// A directory is read like any file. It has only names, so the rest takes a stat() for each.
static void list_directory(int fd, const char *directory) {
  uint length = strlen(directory);
  char *path = malloc(length + 1 + DIRSIZ + 1);
  struct dirent entry;
  struct stat info;

  if (path == NULL) {
    printf(2, "ls: out of memory\n");
    return;
  }
  strcpy(path, directory);
  path[length] = '/';
  char *name = path + length + 1;

  while (next_entry(fd, &entry)) {
    safestrcpy(name, entry.name, DIRSIZ + 1);
    if (stat(path, &info) == 0)
      show(name, &info);
    else
      complain(path);
  }
  free(path);
}

static void ls(const char *path) {
  int fd = open(path, O_RDONLY);
  struct stat info;

  if (fstat(fd, &info) != 0)
    complain(path);
  else if (info.type == T_DIR)
    list_directory(fd, path);
  else
    show(path, &info);
  close(fd);
}

int main(int argc, char *argv[]) {
  if (argc < 2)
    ls(".");
  for (char **path = argv + 1; *path != NULL; path++)
    ls(*path);
  exit();
}
