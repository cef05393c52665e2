// Whatever a program passes to a system call, the worst that may happen is an error.

#include "harness.h"
#include "syscall.h"
#include "traps.h"

// Calls `try` with each kind of address at which four bytes do not wholly belong to the program.
static void with_bad_pointers(void (*try)(void *)) {
  char *end = sbrk(PGSIZE) + PGSIZE;
  char *pointers[] = {
      end, end - 3, guard_page(), guard_page() - 3, guard_page() + PGSIZE - 1,
      (char *)KERNBASE - 1, (char *)KERNLINK, (char *)DEVSPACE, (char *)-1,
  };

  // So that a string there runs off the end.
  memset(end - 3, 'x', 3);
  memset(guard_page() - 3, 'x', 3);
  for (uint i = 0; i < NELEM(pointers); i++)
    try(pointers[i]);
}

static void try_as_buffer(void *bad) {
  int fd = open("file", O_RDWR);

  check(read(fd, bad, 4) == -1 && write(fd, bad, 4) == -1 && write(1, bad, 4) == -1);
  check(fstat(fd, bad) == -1 && pipe(bad) == -1 && history(bad, 0) == -1);
  check(close(fd) == 0);
}

static void bad_buffers(void) {
  put_file("file", "text");
  with_bad_pointers(try_as_buffer);
  check(file_holds("file", "text"));
}

static void try_as_string(void *bad) {
  char *good[] = {"echo", NULL}, *bad_element[] = {"echo", bad, NULL};

  check(open(bad, O_CREATE | O_RDWR) == -1 && mkdir(bad) == -1 && mknod(bad, 1, 0) == -1);
  check(link(bad, "name") == -1 && link("/README", bad) == -1);
  check(unlink(bad) == -1 && chdir(bad) == -1);
  check(exec(bad, good) == -1 && exec("/echo", bad) == -1 && exec("/echo", bad_element) == -1);
}

static void bad_strings(void) {
  with_bad_pointers(try_as_string);
}

static void bad_sizes(void) {
  const int sizes[] = {-1, -0x7fffffff - 1, 0x7fffffff, -(int)buffer, guard_page() + 1 - buffer};

  put_file("file", "text");
  int fd = open("file", O_RDWR);
  for (uint i = 0; i < NELEM(sizes); i++)
    check(read(fd, buffer, sizes[i]) == -1 && write(fd, buffer, sizes[i]) == -1);
  check(read(fd, buffer, 0) == 0 && write(fd, buffer, 0) == 0 && read(0, buffer, 0) == 0);
}

static void bad_descriptors(void) {
  const int fds[] = {-1, FIRST_FREE_FD, NOFILE, 0x7fffffff, -0x7fffffff - 1};
  struct stat info;

  for (uint i = 0; i < NELEM(fds); i++) {
    check(read(fds[i], buffer, 1) == -1 && write(fds[i], buffer, 1) == -1);
    check(fstat(fds[i], &info) == -1 && dup(fds[i]) == -1 && close(fds[i]) == -1);
  }
}

// Makes a system call with the stack pointer at `stack`.
static int call_with_stack(int number, void *stack) {
  asm volatile("xchgl %1, %%esp; int %2; xchgl %1, %%esp"
               : "+a"(number), "+r"(stack)
               : "i"(T_SYSCALL)
               : "memory");
  return number;
}

// The first argument is four bytes above the stack pointer.
static void try_as_arguments(void *bad) {
  for (int number = SYS_pipe; number <= SYS_set_prio; number++) {
    if (number != SYS_getpid && number != SYS_uptime)
      check(call_with_stack(number, (char *)bad - 4) < 0);
  }
}

static void bad_stacks(void) {
  with_bad_pointers(try_as_arguments);
}

static void bad_call_numbers(void) {
  printf(1, "\n");
  check(call_with_stack(0, buffer) == -1 && call_with_stack(-1, buffer) == -1);
  check(call_with_stack(1000, buffer) == -1);
}

// The kernel must neither copy backwards nor rely on the program's segments.
static void odd_registers(void) {
  put_file("file", "some text");
  int result = SYS_read;
  int stack[] = {0, open("file", O_RDONLY), (int)buffer, 9};
  int *top = stack;

  asm volatile("pushl %%ds; pushl %%es; movl %3, %%ds; movl %3, %%es; std\n"
               "xchgl %1, %%esp; int %2; xchgl %1, %%esp\n"
               "cld; popl %%es; popl %%ds"
               : "+a"(result), "+c"(top)
               : "i"(T_SYSCALL), "d"(0)
               : "memory");
  check(result == 9 && memcmp(buffer, "some text", 9) == 0);
}

const struct test_case argument_cases[] = {
    CASE(bad_buffers), CASE(bad_strings),      CASE(bad_sizes),     CASE(bad_descriptors),
    CASE(bad_stacks),  CASE(bad_call_numbers), CASE(odd_registers), END_OF_CASES,
};
