// rm NAME...: removes files and empty directories.

#include "user.h"

int main(int argc, char *argv[]) {
  if (argc < 2)
    printf(2, "usage: rm NAME...\n");
  for (char **path = argv + 1; *path != NULL; path++) {
    if (unlink(*path) < 0)
      printf(2, "rm: cannot remove %s\n", *path);
  }
  exit();
}
