// For programs that read the files named on their command line, or else the standard input.
#pragma once

#include "fcntl.h"
#include "user.h"

// Calls `process` for each of `paths`, which ends in NULL. The standard input's name is "".
static inline void for_each_input(const char *program, char **paths,
                                  void (*process)(int fd, const char *name)) {
  if (*paths == NULL)
    process(0, "");

  for (; *paths != NULL; paths++) {
    int fd = open(*paths, O_RDONLY);
    if (fd < 0) {
      printf(2, "%s: cannot open %s\n", program, *paths);
      continue;
    }
    process(fd, *paths);
    close(fd);
  }
}
