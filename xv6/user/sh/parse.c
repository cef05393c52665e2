// The shell's parser: one function for each rule in command.h.

#include "command.h"
#include "fcntl.h"
#include "user.h"

#define BLANKS " \t\r\n"
#define OPERATORS "|&;()<>"
#define MAX_DEPTH 10 // Of parentheses. The stack is only a page.

// Each command and pipeline but the last takes at least one character, and each word one more
// byte than it has characters, so a line cannot need more than this.
static struct command commands[INPUT_BUF];
static struct pipeline pipelines[INPUT_BUF];
static char words[2 * INPUT_BUF];

static struct parser {
  const char *rest; // Of the line.
  const char *error;
  int depth;
  int commands_used, pipelines_used, word_bytes_used;
} parser;

// Keeps the first error, and makes the line seem to end, so that every rule returns.
static void fail(const char *error) {
  if (parser.error == NULL)
    parser.error = error;
  parser.rest = "";
}

static char peek(void) {
  while (strchr(BLANKS, *parser.rest))
    parser.rest++;
  return *parser.rest;
}

// Steps over the operator, if it comes next.
static int accept(const char *operator) {
  uint length = strlen(operator);

  peek();
  if (strncmp(parser.rest, operator, length) != 0)
    return 0;
  parser.rest += length;
  return 1;
}

static int is_word_character(char c) {
  return c != '\0' && !strchr(BLANKS OPERATORS, c);
}

// Returns NULL if what comes next is not a word.
static char *accept_word(void) {
  char *word = words + parser.word_bytes_used;

  if (!is_word_character(peek()))
    return NULL;
  while (is_word_character(*parser.rest))
    words[parser.word_bytes_used++] = *parser.rest++;
  words[parser.word_bytes_used++] = '\0';
  return word;
}

static int accept_redirection(struct command *command) {
  static const struct {
    const char *operator;
    int fd, flags;
  } kinds[] = {
      {"<", 0, O_RDONLY},
      {">>", 1, O_WRONLY | O_CREATE | O_APPEND},
      {">", 1, O_WRONLY | O_CREATE | O_TRUNC},
  };

  for (uint i = 0; i < NELEM(kinds); i++) {
    if (!accept(kinds[i].operator))
      continue;
    const char *path = accept_word();
    if (path == NULL)
      fail("a file name must follow < or >");
    command->redirection[kinds[i].fd] = (struct redirection){path, kinds[i].flags};
    return 1;
  }
  return 0;
}

static struct pipeline *parse_list(void);

static void parse_group(struct command *command) {
  if (++parser.depth > MAX_DEPTH)
    fail("too many parentheses");
  command->group = parse_list();
  if (!accept(")"))
    fail("a ) is missing");
  parser.depth--;
}

static struct command *parse_command(void) {
  struct command *command = memset(&commands[parser.commands_used++], 0, sizeof(*command));
  int argc = 0;
  char *word;

  if (accept("("))
    parse_group(command);
  for (;;) {
    if (accept_redirection(command))
      continue;
    if (command->group != NULL || (word = accept_word()) == NULL)
      break;
    if (argc == MAXARG)
      fail("too many arguments");
    else
      command->argv[argc++] = word;
  }

  // "> FILE" by itself is allowed: it makes an empty file.
  if (argc == 0 && command->group == NULL && command->redirection[1].path == NULL)
    fail("a command is missing");
  return command;
}

static struct pipeline *parse_pipeline(void) {
  struct pipeline *pipeline = &pipelines[parser.pipelines_used++];

  *pipeline = (struct pipeline){.first = parse_command()};
  for (struct command *last = pipeline->first; accept("|"); last = last->next)
    last->next = parse_command();
  return pipeline;
}

static struct pipeline *parse_list(void) {
  struct pipeline *first = NULL;

  for (struct pipeline **link = &first; peek() != '\0' && peek() != ')'; link = &(*link)->next) {
    *link = parse_pipeline();
    (*link)->in_background = accept("&");
    if (!accept(";") && !(*link)->in_background)
      break;
  }
  return first;
}

const char *parse(const char *line, struct pipeline **list) {
  parser = (struct parser){.rest = line};
  *list = parse_list();
  if (peek() != '\0')
    fail(peek() == ')' ? "a ( is missing" : "a ; or | is missing");
  return parser.error;
}
