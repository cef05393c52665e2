// What the cases of usertests have to work with.
#pragma once

#include "fcntl.h"
#include "fs.h"
#include "memlayout.h"
#include "mmu.h"
#include "param.h"
#include "stat.h"
#include "user.h"

#define NORETURN __attribute__((noreturn))

// A case starts with the console open, and the last descriptor kept for its verdict.
#define FIRST_FREE_FD 3
#define VERDICT_FD (NOFILE - 1)

struct test_case {
  const char *name;
  void (*run)(void);
};

#define CASE(function) {#function, function}
#define END_OF_CASES {NULL, NULL}

extern const struct test_case process_cases[], exec_cases[], memory_cases[], file_cases[],
    directory_cases[], pipe_cases[], argument_cases[], exhaustion_cases[], assignment_cases[];

// Fails the case unless the condition holds. The case's children may use it too.
#define check(condition) ((condition) ? (void)0 : fail(__FILE__, __LINE__, #condition))

NORETURN void fail(const char *file, int line, const char *condition);
NORETURN void not_applicable(const char *reason);

// helpers.c

#define SBRK_FAILED ((char *)-1)

extern char buffer[8192];

int spawn(void (*work)(int), int argument);
void wait_for_children(int count);
int gets_killed(void (*work)(int), int argument);
void pause_for_ever(int unused);
uint take_all_memory(void);
char *guard_page(void);

const char *numbered(const char *prefix, int number);
void put_file(const char *path, const char *text);
int file_holds(const char *path, const char *text);
int exists(const char *path);
struct stat stat_of(const char *path);
int remove_tree(const char *path);
