// Leaves a zombie behind: the child exits, and the parent never waits for it. Once the parent has
// gone too, init adopts the zombie and reaps it.

#include "user.h"

#define TIME_FOR_CHILD_TO_EXIT 5

int main(void) {
  int child = fork();

  if (child < 0)
    printf(2, "zombie: cannot fork\n");
  else if (child != 0)
    sleep(TIME_FOR_CHILD_TO_EXIT);
  exit();
}
