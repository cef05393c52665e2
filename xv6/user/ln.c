// ln FILE NAME...: gives a file more names.

#include "user.h"

int main(int argc, char *argv[]) {
  if (argc < 3)
    printf(2, "usage: ln FILE NAME...\n");
  for (int i = 2; i < argc; i++) {
    if (link(argv[1], argv[i]) < 0)
      printf(2, "ln: cannot link %s as %s\n", argv[1], argv[i]);
  }
  exit();
}
