// fork, exit, wait, kill, sleep, and what user code may not do.

#include "harness.h"

static int shared_by_nobody;

static void change_variable(int expected) {
  check(shared_by_nobody == expected);
  shared_by_nobody++;
}

static void fork_copies_memory(void) {
  shared_by_nobody = 7;
  check(spawn(change_variable, 7) == wait());
  check(shared_by_nobody == 7);
}

static void do_nothing(int unused) {
}

static void pids_are_new(void) {
  int last = getpid();

  for (int i = 0; i < 2 * NPROC; i++) {
    int pid = spawn(do_nothing, 0);
    check(pid > last && wait() == pid);
    last = pid;
  }
}

static void fork_and_wait(int times) {
  while (times-- > 0)
    check(spawn(do_nothing, 0) == wait());
}

static void concurrent_forks(void) {
  for (int i = 0; i < 4; i++)
    spawn(fork_and_wait, 50);
  wait_for_children(4);
}

static void leave_orphans(int count) {
  while (count-- > 0)
    spawn(do_nothing, 0);
}

// Unless init reaps them, the orphans fill the table.
static void orphans_go_to_init(void) {
  for (int round = 0; round < 10; round++) {
    check(spawn(leave_orphans, NPROC / 4) == wait());
    check(wait() == -1);
    sleep(2);
  }
}

static void read_silent_pipe(int unused) {
  int ends[2];

  pipe(ends);
  read(ends[0], buffer, 1);
  check(!"a killed reader to go no further");
}

static void fill_unread_pipe(int unused) {
  int ends[2];

  pipe(ends);
  write(ends[1], buffer, sizeof(buffer));
  check(!"a killed writer to go no further");
}

static void kill_ends_any_wait(void) {
  void (*const waits[])(int) = {pause_for_ever, read_silent_pipe, fill_unread_pipe};

  for (uint i = 0; i < NELEM(waits); i++) {
    int pid = spawn(waits[i], 0);
    sleep(2);
    check(kill(pid) == 0 && wait() == pid);
    check(kill(pid) == -1);
  }
}

static void kill_refuses(void) {
  check(kill(0) == -1 && kill(-1) == -1 && kill(0x7fffffff) == -1);
  check(kill(1) == -1);
}

static void spin(int started) {
  write(started, "s", 1);
  for (;;)
    continue;
}

// With more spinners than CPUs, the last can start only if another is preempted.
static void preemption(void) {
#ifdef FCFS
  not_applicable("under FCFS, which never preempts");
#endif
  int spinners[NCPU + 1], started[2];

  check(pipe(started) == 0);
  for (uint i = 0; i < NELEM(spinners); i++)
    spinners[i] = spawn(spin, started[1]);
  for (uint i = 0; i < NELEM(spinners); i++)
    check(read(started[0], buffer, 1) == 1);
  for (uint i = 0; i < NELEM(spinners); i++)
    check(kill(spinners[i]) == 0);
  wait_for_children(NELEM(spinners));
}

static void sleep_takes_time(void) {
  int start = uptime();

  check(sleep(5) == 0 && uptime() - start >= 5);
  check(sleep(0) == 0 && sleep(-1) == 0 && sleep(-0x7fffffff - 1) == 0);
}

enum { DIVIDE, BAD_OPCODE, DISABLE_INTERRUPTS, USE_PORT, FAKE_TIMER, KERNEL_SEGMENT, NMISDEEDS };

static void misbehave(int how) {
  switch (how) {
  case DIVIDE:
    asm volatile("divl %0" : : "c"(0) : "eax", "edx");
    break;
  case BAD_OPCODE:
    asm volatile("ud2");
    break;
  case DISABLE_INTERRUPTS:
    asm volatile("cli");
    break;
  case USE_PORT:
    asm volatile("inb $0x64, %%al" : : : "eax");
    break;
  case FAKE_TIMER:
    asm volatile("int $32");
    break;
  case KERNEL_SEGMENT:
    asm volatile("movl %0, %%ds" : : "r"(SELECTOR(SEG_KDATA, DPL_KERNEL)));
    break;
  }
}

static void faults_kill(void) {
  printf(1, "\n");
  for (int how = 0; how < NMISDEEDS; how++)
    check(gets_killed(misbehave, how));
}

const struct test_case process_cases[] = {
    CASE(fork_copies_memory), CASE(pids_are_new),       CASE(concurrent_forks),
    CASE(orphans_go_to_init), CASE(kill_ends_any_wait), CASE(kill_refuses),
    CASE(preemption),         CASE(sleep_takes_time),   CASE(faults_kill),
    END_OF_CASES,
};
