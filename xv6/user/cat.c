// cat [FILE]...: copies files to the standard output.

#include "filter.h"

static void copy(int fd, const char *name) {
  char block[512];
  int count;

  do {
    count = read(fd, block, sizeof(block));
    if (count < 0) {
      printf(2, "cat: cannot read %s\n", name);
    } else if (write(1, block, count) != count) {
      printf(2, "cat: cannot write\n");
      exit();
    }
  } while (count > 0);
}

int main(int argc, char *argv[]) {
  for_each_input("cat", argv + 1, copy);
  exit();
}
