// usertests [CASE]...: tests the kernel from the outside. The cases are in user/usertests/.
//
// Each case runs in a process of its own, in an empty directory. Some use up all the memory, disk
// or processes, so nothing else should be running.

#include "usertests/harness.h"

#define SCRATCH "/usertests.tmp"

// A process has no exit status, so a case and its children report through a pipe.
#define PASSED 'p'
#define FAILED 'f'
#define NOT_APPLICABLE 'n'

static const struct test_case *const groups[] = {
    process_cases, exec_cases,     memory_cases,     file_cases,       directory_cases,
    pipe_cases,    argument_cases, exhaustion_cases, assignment_cases,
};

static NORETURN void report(char verdict) {
  write(VERDICT_FD, &verdict, 1);
  exit();
}

void fail(const char *file, int line, const char *condition) {
  printf(2, "\n  %s:%d: expected %s\n", file, line, condition);
  report(FAILED);
}

void not_applicable(const char *reason) {
  printf(1, "does not apply %s\n", reason);
  report(NOT_APPLICABLE);
}

static NORETURN void become_case(const struct test_case *test, int verdicts[2]) {
  while (dup(verdicts[1]) < VERDICT_FD)
    continue;
  for (int fd = FIRST_FREE_FD; fd < VERDICT_FD; fd++)
    close(fd);

  check(mkdir(SCRATCH) == 0 && chdir(SCRATCH) == 0);
  test->run();
  check(wait() == -1);
  report(PASSED);
}

static int passes(const struct test_case *test) {
  int verdicts[2];
  char verdict = FAILED, next;

  printf(1, "%s: ", test->name);
  if (pipe(verdicts) == 0) {
    if (fork() == 0)
      become_case(test, verdicts);
    close(verdicts[1]);

    // The pipe ends when the case and all its children have. One "passed" must be all that came.
    for (int count = 0; read(verdicts[0], &next, 1) == 1; count++)
      verdict = count == 0 ? next : FAILED;
    close(verdicts[0]);
    wait();
  }

  if (!remove_tree(SCRATCH))
    verdict = FAILED;
  if (verdict != NOT_APPLICABLE)
    printf(1, verdict == PASSED ? "ok\n" : "FAILED\n");
  return verdict != FAILED;
}

// Runs the case with this name, or all of them for NULL. Returns how many failed.
static int run_cases(const char *name) {
  int found = 0, failures = 0;

  for (uint group = 0; group < NELEM(groups); group++) {
    for (const struct test_case *test = groups[group]; test->name != NULL; test++) {
      if (name == NULL || strcmp(name, test->name) == 0) {
        found++;
        failures += !passes(test);
      }
    }
  }
  if (found == 0)
    printf(2, "usertests: there is no case %s\n", name);
  return found == 0 ? 1 : failures;
}

// Counted in a child, because sbrk() never gives page tables back.
static int count_free_pages(void) {
  int result[2], pages = -1;

  pipe(result);
  if (fork() == 0) {
    pages = take_all_memory() / PGSIZE;
    write(result[1], &pages, sizeof(pages));
    exit();
  }
  close(result[1]);
  read(result[0], &pages, sizeof(pages));
  close(result[0]);
  wait();
  return pages;
}

static int run_all(void) {
  int before = count_free_pages();
  int failures = run_cases(NULL);
  int lost = before - count_free_pages();

  if (lost != 0)
    printf(1, "FAILED: the kernel has lost %d pages of memory\n", lost);
  return failures + (lost != 0);
}

int main(int argc, char *argv[]) {
  int failures = 0;

  remove_tree(SCRATCH); // In case the last run was cut short.
  if (argc < 2)
    failures = run_all();
  for (int i = 1; i < argc; i++)
    failures += run_cases(argv[i]);

  printf(1, failures == 0 ? "ALL TESTS PASSED\n" : "SOME TESTS FAILED\n");
  exit();
}
