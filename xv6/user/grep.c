// grep PATTERN [FILE]...: prints the lines that contain a match.
//
// In a pattern, . is any character, * repeats the item before it any number of times, and a ^ at
// the start or a $ at the end ties the match to that end of the line.

#include "filter.h"

#define MAX_ITEMS 127

static struct item {
  char c;
  char repeats;
} items[MAX_ITEMS];
static int nitems;
static int tied_to_start, tied_to_end;

static int compile(const char *pattern) {
  tied_to_start = *pattern == '^';
  for (const char *c = pattern + tied_to_start; *c != '\0'; c++) {
    if (*c == '$' && c[1] == '\0')
      tied_to_end = 1;
    else if (*c == '*' && nitems > 0)
      items[nitems - 1].repeats = 1;
    else if (nitems < MAX_ITEMS)
      items[nitems++].c = *c;
    else
      return 0;
  }
  return 1;
}

// Follows every possible match at once, so it never has to go back. reached[i] says that the text
// so far can end with a match of the first i items.
static int matches(const char *text, int length) {
  char reached[MAX_ITEMS + 1] = {1};

  for (int at = 0;; at++) {
    for (int i = 0; i < nitems; i++)
      reached[i + 1] |= reached[i] && items[i].repeats; // No times at all.
    if (at == length || (reached[nitems] && !tied_to_end))
      return reached[nitems];

    reached[nitems] = 0;
    for (int i = nitems - 1; i >= 0; i--) {
      int fits = reached[i] && (items[i].c == '.' || items[i].c == text[at]);
      reached[i] = fits && items[i].repeats;
      reached[i + 1] |= fits;
    }
    reached[0] |= !tied_to_start;
  }
}

// The line being read. It grows as needed.
static char *line;
static int length, capacity;

static void append(char c) {
  if (length == capacity) {
    capacity = 2 * capacity + 256;
    char *bigger = malloc(capacity);
    if (bigger == NULL) {
      printf(2, "grep: a line is too long for the memory left\n");
      exit();
    }
    memcpy(bigger, line, length);
    free(line);
    line = bigger;
  }
  line[length++] = c;
}

static void end_line(void) {
  if (matches(line, length)) {
    append('\n');
    write(1, line, length);
  }
  length = 0;
}

static void search(int fd, const char *name) {
  char block[512];
  int got;

  while ((got = read(fd, block, sizeof(block))) > 0) {
    for (int i = 0; i < got; i++) {
      if (block[i] == '\n')
        end_line();
      else
        append(block[i]);
    }
  }
  if (length > 0)
    end_line();
  if (got < 0)
    printf(2, "grep: cannot read %s\n", name);
}

int main(int argc, char *argv[]) {
  if (argc < 2)
    printf(2, "usage: grep PATTERN [FILE]...\n");
  else if (!compile(argv[1]))
    printf(2, "grep: a pattern can have at most %d characters\n", MAX_ITEMS);
  else
    for_each_input("grep", argv + 2, search);
  exit();
}
