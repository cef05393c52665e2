// A command line, as the parser hands it to the shell:
//
//   list      pipelines, each ended by ; or & or the end of the list
//   pipeline  commands, joined by |
//   command   words, or a list in parentheses; either with any of < FILE, > FILE and >> FILE
#pragma once

#include "param.h"

struct redirection {
  const char *path; // NULL if there is none.
  int flags;        // For open().
};

struct command {
  char *argv[MAXARG + 1];
  struct pipeline *group;            // The list in parentheses, in place of words.
  struct redirection redirection[2]; // For descriptors 0 and 1.
  struct command *next;              // What reads this command's output.
};

struct pipeline {
  struct command *first;
  int in_background;
  struct pipeline *next; // What runs after it.
};

// Parses a line of fewer than INPUT_BUF characters into *list, which is good until the next call.
// Returns NULL, or what is wrong with the line.
const char *parse(const char *line, struct pipeline **list);
