// The shell: reads a line, parses it (sh/parse.c), and runs it. The kernel does the line editing.

#include "sh/command.h"
#include "user.h"

static void run_list(struct pipeline *list);

static int is_named(struct command *command, const char *name) {
  return command->argv[0] != NULL && strcmp(command->argv[0], name) == 0;
}

static void change_directory(char **argv) {
  const char *path = argv[1] != NULL ? argv[1] : "/";

  if (chdir(path) < 0)
    printf(2, "sh: cannot cd to %s\n", path);
}

static void print_history(void) {
  char line[INPUT_BUF];

  for (int id = 0; history(line, id) == 0; id++)
    printf(1, "%d %s\n", id + 1, line);
}

// Looks in the current directory, and then in the root, where the programs are.
static void run_program(char **argv) {
  char in_root[1 + INPUT_BUF] = "/";

  exec(argv[0], argv);
  if (!strchr(argv[0], '/')) {
    strcpy(in_root + 1, argv[0]);
    exec(in_root, argv);
  }
  printf(2, "sh: exec %s failed\n", argv[0]);
}

// Makes descriptor `to` mean what `from` means now. dup() takes the lowest that is free.
static void move_descriptor(int from, int to) {
  if (from == to)
    return;
  close(to);
  dup(from);
  close(from);
}

static void redirect(int fd, struct redirection *redirection) {
  if (redirection->path == NULL)
    return;

  int file = open(redirection->path, redirection->flags);
  if (file < 0) {
    printf(2, "sh: cannot open %s\n", redirection->path);
    exit();
  }
  move_descriptor(file, fd);
}

// Turns this process, a child of the shell, into the command.
static void become(struct command *command) {
  redirect(0, &command->redirection[0]);
  redirect(1, &command->redirection[1]);

  if (command->group != NULL)
    run_list(command->group);
  else if (is_named(command, "cd"))
    change_directory(command->argv);
  else if (is_named(command, "history"))
    print_history();
  else if (command->argv[0] != NULL)
    run_program(command->argv);
  exit();
}

static int try_fork(void) {
  int pid = fork();

  if (pid < 0)
    printf(2, "sh: cannot fork\n");
  return pid;
}

// Starts a child for each command, with a pipe from each to the next.
static void start_pipeline(struct command *command) {
  int input = 0;

  for (; command != NULL; command = command->next) {
    int ends[2] = {-1, 1}; // The last command keeps the shell's own output.
    if (command->next != NULL && pipe(ends) < 0) {
      printf(2, "sh: cannot make a pipe\n");
      break;
    }

    int pid = try_fork();
    if (pid == 0) {
      close(ends[0]);
      move_descriptor(input, 0);
      move_descriptor(ends[1], 1);
      become(command);
    }

    // A reader sees the end of a pipe only when every copy of the other end has been closed.
    if (input != 0)
      close(input);
    if (ends[1] != 1)
      close(ends[1]);
    input = ends[0];
    if (pid < 0)
      break;
  }
  if (input > 0)
    close(input);
}

static void run_pipeline(struct pipeline *pipeline) {
  struct command *first = pipeline->first;

  if (pipeline->in_background) {
    // The go-between exits at once, which leaves the job for init to reap.
    if (try_fork() == 0) {
      start_pipeline(first);
      exit();
    }
  } else if (first->next == NULL && is_named(first, "cd")) {
    change_directory(first->argv); // A child could change only its own directory.
  } else {
    start_pipeline(first);
  }

  while (wait() > 0)
    continue;
}

static void run_list(struct pipeline *list) {
  for (; list != NULL; list = list->next)
    run_pipeline(list);
}

static int is_cut_short(const char *line) {
  return strlen(line) == INPUT_BUF && line[INPUT_BUF - 1] != '\n';
}

int main(void) {
  static char line[INPUT_BUF + 1];

  for (;;) {
    printf(2, "$ ");
    if (*gets(line, sizeof(line)) == '\0')
      exit();

    // The console allows no such line, but a script might hold one.
    if (is_cut_short(line)) {
      printf(2, "sh: a line can have at most %d characters\n", INPUT_BUF - 1);
      while (is_cut_short(line))
        gets(line, sizeof(line));
      continue;
    }

    struct pipeline *list;
    const char *error = parse(line, &list);
    if (error != NULL)
      printf(2, "sh: %s\n", error);
    else
      run_list(list);
  }
}
