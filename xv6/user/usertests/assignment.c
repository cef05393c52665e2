// The assignment's four system calls, as far as a program can check them by itself.

#include "harness.h"

static void history_checks_its_id(void) {
  char line[INPUT_BUF];

  check(history(line, -1) == -2 && history(line, MAX_HISTORY) == -2);
  check(history(line, 0x7fffffff) == -2 && history(NULL, 0) == -1);
}

static void history_fills_from_zero(void) {
  int id = 0;

  buffer[INPUT_BUF] = 'x';
  for (; id < MAX_HISTORY && history(memset(buffer, 'x', INPUT_BUF), id) == 0; id++)
    check(strlen(buffer) > 0 && strlen(buffer) < INPUT_BUF && !strchr(buffer, '\n'));
  for (; id < MAX_HISTORY; id++)
    check(history(buffer, id) == -1);
  check(buffer[INPUT_BUF] == 'x');
}

static void sleep_for(int ticks) {
  sleep(ticks);
}

static void compute_for(int ticks) {
  for (int end = uptime() + ticks; uptime() < end;)
    continue;
}

static void wait2_counts_sleep(void) {
  int ready, run, asleep;
  int start = uptime();

  check(spawn(sleep_for, 10) == wait2(&ready, &run, &asleep));
  check(asleep == 10 && ready + run + asleep <= uptime() - start);
}

static void wait2_counts_running(void) {
  int ready, run, asleep;

  check(spawn(compute_for, 2) == wait2(&ready, &run, &asleep));
  check(asleep == 0 && ready + run >= 2);
}

static void wait2_refuses(void) {
  int count;
  int *const bad[] = {NULL, (int *)guard_page(), (int *)(sbrk(0) - 3), (int *)KERNLINK};

  check(wait2(&count, &count, &count) == -1);
  int pid = spawn(sleep_for, 0);
  for (uint i = 0; i < NELEM(bad); i++) {
    check(wait2(bad[i], &count, &count) == -1 && wait2(&count, bad[i], &count) == -1);
    check(wait2(&count, &count, bad[i]) == -1);
  }
  check(wait2(&count, &count, &count) == pid);
}

static void set_prio_checks_its_range(void) {
#ifdef DML
  const int in_range = -1;
#else
  const int in_range = 0;
#endif

  check(set_prio(0) == -1 && set_prio(4) == -1 && set_prio(-1) == -1);
  check(set_prio(1) == in_range && set_prio(3) == in_range && set_prio(2) == in_range);
}

static void yield_returns_zero(void) {
  check(yield() == 0);
}

const struct test_case assignment_cases[] = {
    CASE(history_checks_its_id), CASE(history_fills_from_zero),
    CASE(wait2_counts_sleep),    CASE(wait2_counts_running),
    CASE(wait2_refuses),         CASE(set_prio_checks_its_range),
    CASE(yield_returns_zero),    END_OF_CASES,
};
