// Starts equal jobs with mixed priorities at the same moment, and prints when each finishes. Under
// SML all those of priority 3 finish first, then those of 2, then those of 1.

#include "param.h"
#include "workload.h"

#define CHILDREN 21
#define ROUNDS 15 // Longer than a quantum, so that the children in a queue have to take turns.

// The starting gate is a pipe: reading it blocks until the last writer has closed it.
static int gate[2];

static void work(int priority) {
  char nothing;

  close(gate[1]);
  read(gate[0], &nothing, 1);
  for (int round = 0; round < ROUNDS; round++)
    dummy_loop();
  printf(1, "pid %d priority %d finished %d\n", getpid(), priority, uptime());
  exit();
}

int main(void) {
  int children[CHILDREN];

  if (pipe(gate) < 0) {
    printf(2, "SMLsanity: cannot make a pipe\n");
    exit();
  }
  if (set_prio(PRIORITY_HIGH) < 0)
    printf(2, "SMLsanity: this scheduler refuses set_prio, so the priorities have no effect\n");

  for (int made = 0; made < CHILDREN; made++) {
    // The child inherits it, and so is in the right queue before it has ever run.
    int priority = PRIORITY_LOW + made % PRIORITY_HIGH;
    set_prio(priority);
    children[made] = fork();
    if (children[made] == 0)
      work(priority);
    if (children[made] < 0)
      abandon("SMLsanity", children, made, CHILDREN);
  }

  close(gate[1]);
  while (wait() > 0)
    continue;
  exit();
}
