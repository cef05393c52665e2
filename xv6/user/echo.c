// echo [WORD]...: prints its arguments on one line.

#include "user.h"

// exec() fits all the arguments in a page, with a NUL after each.
static char line[4096];

int main(int argc, char *argv[]) {
  char *end = line;

  for (int i = 1; i < argc; i++) {
    if (i > 1)
      *end++ = ' ';
    end += strlen(strcpy(end, argv[i]));
  }
  *end++ = '\n';

  if (write(1, line, end - line) < 0)
    printf(2, "echo: cannot write\n");
  exit();
}
