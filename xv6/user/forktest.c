// Fills the process table, to see that fork() then fails and that wait() finds every child.

#include "param.h"
#include "user.h"

int main(void) {
  int forked = 0, reaped = 0;
  int pid = 0;

  // A child keeps its slot, as a zombie, until it is waited for.
  while (forked <= NPROC && (pid = fork()) > 0)
    forked++;
  if (pid == 0)
    exit();
  while (wait() > 0)
    reaped++;

  if (forked >= NPROC)
    printf(1, "forktest FAILED: %d children in a table of %d\n", forked, NPROC);
  else if (reaped != forked)
    printf(1, "forktest FAILED: %d children, but wait found %d\n", forked, reaped);
  else
    printf(1, "fork test OK: %d children\n", forked);
  exit();
}
