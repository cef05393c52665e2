// The first program. It opens the console, keeps a shell running, and reaps orphans.

#include "fcntl.h"
#include "user.h"

#define CONSOLE_MAJOR 1
#define RETRY_TICKS 100

// Every other process inherits these three descriptors.
static void open_console(void) {
  mknod("/console", CONSOLE_MAJOR, 0); // Fails, harmlessly, on every boot but the disk's first.
  int input = open("/console", O_RDWR);
  dup(input); // Output.
  dup(input); // Errors.
}

static void run_shell(void) {
  char *argv[] = {"sh", NULL};

  printf(1, "init: starting sh\n");
  int shell = fork();
  if (shell == 0) {
    exec("/sh", argv);
    printf(2, "init: cannot run /sh\n");
    sleep(RETRY_TICKS);
    exit();
  }

  if (shell < 0) {
    printf(2, "init: cannot fork\n");
    sleep(RETRY_TICKS);
    wait(); // An orphan that ends makes room.
    return;
  }
  while (wait() != shell)
    continue; // That was an orphan.
}

int main(void) {
  open_console();
  for (;;)
    run_shell();
}
