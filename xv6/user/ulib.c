// Small helpers that many programs want.

#include "fcntl.h"
#include "user.h"

// Reads a line of the standard input, with its newline if that fits. At the end of the input the
// line is empty. It reads a byte at a time, so as to leave the rest for whoever reads next.
char *gets(char *line, int size) {
  char *end = line;

  while (end < line + size - 1 && read(0, end, 1) == 1) {
    if (*end++ == '\n')
      break;
  }
  *end = '\0';
  return line;
}

int stat(const char *path, struct stat *result) {
  int fd = open(path, O_RDONLY);
  int status = fstat(fd, result); // Fails in its turn if open() did.

  close(fd);
  return status;
}

static int is_digit(char c) {
  return c >= '0' && c <= '9';
}

// The number that the text begins with, or 0.
int atoi(const char *text) {
  int negative = *text == '-';
  uint value = 0;

  for (text += negative; is_digit(*text); text++)
    value = value * 10 + (*text - '0');
  return negative ? -value : value;
}

// The value of a text of one to nine digits, or -1 for any other text.
int parse_count(const char *text) {
  int length = 0;

  while (is_digit(text[length]))
    length++;
  return length >= 1 && length <= 9 && text[length] == '\0' ? atoi(text) : -1;
}
