// wc [FILE]...: counts lines, words and bytes.

#include "filter.h"

static int is_space(char c) {
  return c == ' ' || (c >= '\t' && c <= '\r');
}

static void count(int fd, const char *name) {
  char block[512];
  char previous = ' ';
  int lines = 0, words = 0, bytes = 0;
  int got;

  for (; (got = read(fd, block, sizeof(block))) > 0; bytes += got) {
    for (char *c = block; c < block + got; previous = *c++) {
      lines += *c == '\n';
      words += is_space(previous) && !is_space(*c);
    }
  }

  if (got < 0)
    printf(2, "wc: cannot read %s\n", name);
  else
    printf(1, "%d %d %d%s%s\n", lines, words, bytes, *name != '\0' ? " " : "", name);
}

int main(int argc, char *argv[]) {
  for_each_input("wc", argv + 1, count);
  exit();
}
