// mkdir DIRECTORY...: makes directories.

#include "user.h"

int main(int argc, char *argv[]) {
  if (argc < 2)
    printf(2, "usage: mkdir DIRECTORY...\n");
  for (char **path = argv + 1; *path != NULL; path++) {
    if (mkdir(*path) < 0)
      printf(2, "mkdir: cannot make %s\n", *path);
  }
  exit();
}
