// ln FILE NAME: gives a file another name.

#include "user.h"

int main(int argc, char *argv[]) {
  if (argc != 3)
    printf(2, "usage: ln FILE NAME\n");
  else if (link(argv[1], argv[2]) < 0)
    printf(2, "ln: cannot link %s as %s\n", argv[1], argv[2]);
  exit();
}
