// exec: its arguments, and files that are not quite programs.

#include "elf.h"
#include "harness.h"

static char *arguments[MAXARG + 2];

static void echo_to_file(int unused) {
  close(1);
  check(open("output", O_CREATE | O_WRONLY | O_TRUNC) == 1);
  exec("/echo", arguments);
  check(!"exec to succeed");
}

static void set_arguments(int count, char *text) {
  for (int i = 0; i < count; i++)
    arguments[i] = text;
  arguments[count] = NULL;
}

static void exec_passes_arguments(void) {
  set_arguments(4, "one");
  arguments[2] = "";
  arguments[3] = "three";
  check(spawn(echo_to_file, 0) == wait());
  check(file_holds("output", "one  three\n"));
}

static void exec_limits_arguments(void) {
  set_arguments(MAXARG, "x");
  check(spawn(echo_to_file, 0) == wait());
  check(stat_of("output").size == 2 * (MAXARG - 1));

  set_arguments(MAXARG + 1, "x");
  check(exec("/echo", arguments) == -1);

  // Together they overflow the stack; then each does by itself.
  memset(buffer, 'x', sizeof(buffer) - 1);
  set_arguments(MAXARG, buffer + sizeof(buffer) - PGSIZE / MAXARG);
  check(exec("/echo", arguments) == -1);
  set_arguments(1, buffer);
  check(exec("/echo", arguments) == -1);
}

static void exec_refuses_other_files(void) {
  set_arguments(1, "name");
  put_file("empty", "");
  check(exec("missing", arguments) == -1 && exec("empty", arguments) == -1);
  check(exec("/README", arguments) == -1 && exec("/", arguments) == -1);
  check(exec("/console", arguments) == -1);
}

struct tiny_program {
  struct elfhdr header;
  struct proghdr segment;
  char code[8];
};

// It only calls exit, and lies across the boundary between two pages.
static struct tiny_program tiny_program(void) {
  return (struct tiny_program){
      .header = {.magic = ELF_MAGIC,
                 .type = ELF_EXECUTABLE,
                 .machine = ELF_I386,
                 .entry = PGSIZE - 3,
                 .phoff = sizeof(struct elfhdr),
                 .phnum = 1},
      .segment = {.type = ELF_PROG_LOAD,
                  .off = sizeof(struct elfhdr) + sizeof(struct proghdr),
                  .vaddr = PGSIZE - 3,
                  .filesz = 7,
                  .memsz = 7},
      .code = "\xb8\x02\0\0\0\xcd\x40", // movl $SYS_exit, %eax; int $T_SYSCALL
  };
}

static int exec_bytes(const struct tiny_program *program) {
  int fd = open("program", O_CREATE | O_WRONLY);

  check(write(fd, program, sizeof(*program)) == sizeof(*program) && close(fd) == 0);
  set_arguments(1, "program");
  return exec("program", arguments);
}

static void exec_tiny_program(int unused) {
  struct tiny_program program = tiny_program();

  exec_bytes(&program);
  check(!"exec to succeed");
}

static void exec_loads_unaligned(void) {
  check(spawn(exec_tiny_program, 0) == wait());
}

static void exec_refuses_damage(void) {
  struct tiny_program program;
  const struct {
    uint *field;
    uint value;
  } damage[] = {
      {&program.header.magic, 0},           {&program.header.phoff, 0xfffffff0},
      {&program.segment.off, 0xfffffffe},   {&program.segment.off, sizeof(program) - 1},
      {&program.segment.vaddr, KERNLINK},   {&program.segment.vaddr, KERNBASE - 8},
      {&program.segment.vaddr, 0xfffffffe}, {&program.segment.memsz, 6},
      {&program.segment.memsz, 0xffffffff}, {&program.segment.memsz, PHYSTOP},
  };

  for (uint i = 0; i < NELEM(damage); i++) {
    program = tiny_program();
    *damage[i].field = damage[i].value;
    check(exec_bytes(&program) == -1);
  }
}

const struct test_case exec_cases[] = {
    CASE(exec_passes_arguments), CASE(exec_limits_arguments), CASE(exec_refuses_other_files),
    CASE(exec_loads_unaligned),  CASE(exec_refuses_damage),   END_OF_CASES,
};
