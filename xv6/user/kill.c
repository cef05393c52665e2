// kill PID...: ends processes. Ctrl-P lists their pids.

#include "user.h"

int main(int argc, char *argv[]) {
  if (argc < 2)
    printf(2, "usage: kill PID...\n");
  for (char **pid = argv + 1; *pid != NULL; pid++) {
    if (kill(parse_count(*pid)) < 0)
      printf(2, "kill: cannot kill %s\n", *pid);
  }
  exit();
}
