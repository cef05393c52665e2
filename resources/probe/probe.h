// The little that the probe needs of a C library. It uses none of the tree's, which may be broken.
// tree.h is made for each tree, from its headers: the numbers of its system calls, and QUANTA.
#pragma once

#include "tree.h"

// Like any caller, this leaves its arguments on the stack above a return address.
int system_call(int a, int b, int c, int d, int number);
__asm__(".text\n"
        "system_call: movl 20(%esp), %eax\n"
        "  int $64\n"
        "  ret\n");

#define CALL(name, a, b, c) system_call((int)(a), (int)(b), (int)(c), 0, SYS_##name)

static int fork(void) { return CALL(fork, 0, 0, 0); }
static int wait(void) { return CALL(wait, 0, 0, 0); }
static int getpid(void) { return CALL(getpid, 0, 0, 0); }
static int yield(void) { return CALL(yield, 0, 0, 0); }
static int set_prio(int priority) { return CALL(set_prio, priority, 0, 0); }
static int history(char *buffer, int id) { return CALL(history, buffer, id, 0); }
static void sleep(int ticks) { CALL(sleep, ticks, 0, 0); }
static void kill(int pid) { CALL(kill, pid, 0, 0); }
static void pipe(int *ends) { CALL(pipe, ends, 0, 0); }
static void write(int fd, const char *text, int size) { CALL(write, fd, text, size); }

// Some solutions store a fourth result.
static int wait2(int *ready, int *run, int *asleep) {
  static int spare;
  return system_call((int)ready, (int)run, (int)asleep, (int)&spare, SYS_wait2);
}

static void read_byte(int fd) {
  char byte;
  CALL(read, fd, &byte, 1);
}

__attribute__((noreturn)) static void exit(void) {
  for (;;)
    CALL(exit, 0, 0, 0);
}

// `second` may be null.
static void exec_with(const char *program, const char *first, const char *second) {
  const char *argv[] = {program, first, second, 0};
  CALL(exec, argv[0], argv, 0);
  exit();
}

// Computes for this many tenths of a tick, at one instruction a nanosecond, with any compiler.
static void work(int tenths) {
  int rounds = tenths * 500000;
  __asm__ volatile("1: decl %0; jnz 1b" : "+r"(rounds));
}

// Looks like work to the kernel, and costs the emulator nothing.
__attribute__((noreturn)) static void spin(void) {
  for (;;)
    __asm__ volatile("");
}

static int start(void (*body)(void)) {
  int pid = fork();
  if (pid == 0) {
    body();
    exit();
  }
  return pid;
}

static void wait_for_all(void) {
  while (wait() > 0)
    continue;
}

static char *put_text(char *to, const char *text) {
  while (*text != '\0' && *text != '\n')
    *to++ = *text++;
  return to;
}

static char *put_digits(char *to, unsigned number) {
  if (number >= 10)
    to = put_digits(to, number / 10);
  *to++ = '0' + number % 10;
  return to;
}

// Prints "@key pid value... :text" in one write, so that no other process's line cuts into it.
static void report(const char *key, const int *values, int count, const char *text) {
  static char line[256] = "@";
  char *end = put_digits(put_text(put_text(line + 1, key), " "), getpid());

  for (int i = 0; i < count; i++)
    end = put_digits(put_text(end, values[i] < 0 ? " -" : " "),
                     values[i] < 0 ? -(unsigned)values[i] : (unsigned)values[i]);
  end = put_text(put_text(end, " :"), text);
  *end++ = '\n';
  write(1, line, end - line);
}

#define SAY(key, ...) \
  report(key, (int[]){__VA_ARGS__}, sizeof((int[]){__VA_ARGS__}) / sizeof(int), "")
