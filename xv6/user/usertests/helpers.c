#include "harness.h"

char buffer[8192];

// Runs work(argument) in a child, and returns its pid.
int spawn(void (*work)(int), int argument) {
  int pid = fork();

  check(pid >= 0);
  if (pid == 0) {
    work(argument);
    exit();
  }
  return pid;
}

void wait_for_children(int count) {
  while (count-- > 0)
    check(wait() > 0);
}

// Does the kernel end a child before it gets through work(argument)?
int gets_killed(void (*work)(int), int argument) {
  int survived[2];
  char byte;

  check(pipe(survived) == 0);
  int pid = fork();
  if (pid == 0) {
    work(argument);
    write(survived[1], "y", 1);
    exit();
  }
  close(survived[1]);
  int killed = read(survived[0], &byte, 1) == 0;
  close(survived[0]);
  check(pid > 0 && wait() == pid);
  return killed;
}

void pause_for_ever(int unused) {
  for (;;)
    sleep(1000000);
}

// Grows this process until not a page is left. Returns by how many bytes.
uint take_all_memory(void) {
  char *start = sbrk(0);

  for (int step = BIGPGSIZE; step >= PGSIZE; step /= 2) {
    while (sbrk(step) != SBRK_FAILED)
      continue;
  }
  return sbrk(0) - start;
}

// The page below the stack.
char *guard_page(void) {
  return (char *)PGROUNDDOWN(__builtin_frame_address(0)) - PGSIZE;
}

// A name such as "file007", good until the next call.
const char *numbered(const char *prefix, int number) {
  static char name[32];
  char *digits = name + strlen(strcpy(name, prefix));

  for (int place = 100; place > 0; place /= 10)
    *digits++ = '0' + number / place % 10;
  *digits = '\0';
  return name;
}

void put_file(const char *path, const char *text) {
  int fd = open(path, O_CREATE | O_WRONLY | O_TRUNC);
  int length = strlen(text);

  check(fd >= 0 && write(fd, text, length) == length && close(fd) == 0);
}

int file_holds(const char *path, const char *text) {
  int fd = open(path, O_RDONLY);
  int length = read(fd, buffer, sizeof(buffer));

  close(fd);
  return length == (int)strlen(text) && memcmp(buffer, text, length) == 0;
}

int exists(const char *path) {
  return close(open(path, O_RDONLY)) == 0;
}

struct stat stat_of(const char *path) {
  struct stat info;

  check(stat(path, &info) == 0);
  return info;
}

// Removes what it can from the current directory. If a directory is left, names it and returns 1.
static int remove_entries(char left[DIRSIZ + 1]) {
  int fd = open(".", O_RDONLY);
  struct dirent entry;
  int found = 0;

  while (!found && read(fd, &entry, sizeof(entry)) == sizeof(entry)) {
    safestrcpy(left, entry.name, DIRSIZ + 1);
    if (entry.inum != 0 && strcmp(left, ".") != 0 && strcmp(left, "..") != 0)
      found = unlink(left) < 0;
  }
  close(fd);
  return found;
}

// Removes a directory with all that is in it, and ends up in the root. It walks down and up rather
// than recursing, because the stack is small.
int remove_tree(const char *path) {
  char name[DIRSIZ + 1];
  int depth = chdir(path) == 0;

  for (int steps = 0; depth > 0 && steps < 2 * NINODES; steps++) {
    int has_subdirectory = remove_entries(name);
    if (chdir(has_subdirectory ? name : "..") < 0)
      break;
    depth += has_subdirectory ? 1 : -1;
  }
  return chdir("/") == 0 && unlink(path) == 0;
}
