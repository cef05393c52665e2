// The solution checker's program. `probe PART` sets a scene and reports what the system calls
// returned. It judges nothing: the checker does, from these reports and the schedule's trace.

#include "probe.h"

#define TICKS(n) (10 * (n))
#define BRIEFLY 1
#define MAX_HISTORY 16
#define LINE_BYTES 128
#define UNTOUCHED (-12345) // As in statistics.ts.
#define COUNT(array) ((int)(sizeof(array) / sizeof((array)[0])))

static const char *argument; // What follows PART, if anything does.

static void nothing(void) {}

// ---- The console

static void fill_screen(void) {
  for (int row = 0; row < 30; row++)
    write(1, ".\n", 2);
}

static void report_history(int id) {
  static char buffer[2 * LINE_BYTES];
  int overrun = 0;

  for (int i = 0; i < COUNT(buffer); i++)
    buffer[i] = i < LINE_BYTES ? '\0' : '#';
  int result = history(buffer, id);
  for (int i = LINE_BYTES; i < COUNT(buffer); i++)
    overrun += buffer[i] != '#';
  buffer[60] = '\0'; // Longer than any line that the checker types.
  report("history", (int[]){id, result, overrun}, 3, buffer);
}

static void all_history(void) {
  for (int id = 0; id < MAX_HISTORY; id++)
    report_history(id);
}

static void bad_ids(void) {
  report_history(MAX_HISTORY);
  report_history(-1);
  report_history(100);
}

// ---- Statistics

static void collect(const char *key, int child) {
  int ready = UNTOUCHED, run = UNTOUCHED, asleep = UNTOUCHED;
  int result = wait2(&ready, &run, &asleep);
  SAY(key, child, result, ready, run, asleep);
}

static void reap(void) {
  collect("child", start(exit));
  collect("none", -1);
}

static void short_job(void) {
  work(TICKS(7));
}

// Spends a different time in each state. Waking, it has to wait even where nobody takes turns.
static void varied_life(void) {
  sleep(60);
  for (int i = 0; i < 3; i++)
    start(short_job);
  sleep(1);
  sleep(1);
  work(TICKS(28));
  wait_for_all();
}

static void counts(void) {
  collect("child", start(varied_life));
  collect("successor", start(exit));
}

static void zombie(void) {
  int child = start(exit);
  sleep(20);
  collect("child", child);
}

static void bad_pointers(void) {
  static int good;
  int *unmapped = (int *)0x70000000;

  for (int bad = 0; bad < 3; bad++) {
    start(exit);
    wait2(bad == 0 ? unmapped : &good, bad == 1 ? unmapped : &good, bad == 2 ? unmapped : &good);
  }
}

// ---- Turns

// Ends turns early, so that the next ones begin off the beat of any count but their own.
static void break_step(void) {
  work(TICKS(1));
  sleep(1);
  work(TICKS(2));
  sleep(1);
  spin();
}

static void join_soon(void) {
  sleep(1);
  spin();
}

static void join_late(void) {
  sleep(8 * QUANTA);
  spin();
}

// Never ends. Each child sleeps first, so that whatever that does to a priority, they are equals.
static void turns(void) {
  sleep(5);
  start(break_step);
  start(join_soon);
  start(join_soon);
  start(join_late);
  wait();
}

// Gives the CPU back without the timer's help, which may be broken.
static void courteous(void) {
  for (int i = 0; i < 100; i++)
    yield();
}

static void yields(void) {
  int rival = start(courteous);

  for (int i = 0; i < 3; i++) {
    SAY("before", rival);
    SAY("yield", yield());
  }
  wait();
}

// The child wakes its parent, who is older, and yields.
static void deference(void) {
  int gate[2];

  pipe(gate);
  work(TICKS(2));
  if (fork() == 0) {
    sleep(1);
    write(gate[1], "!", 1);
    SAY("before", 0);
    SAY("yield", yield());
    exit();
  }
  read_byte(gate[0]);
  wait();
}

// The children's order by age differs from their order in the table, and from that of their waking.
static void arrivals(void) {
  int gates[3][2];

  start(exit);
  for (int i = 0; i < 3; i++) {
    pipe(gates[i]);
    work(TICKS(2));
    if (fork() == 0) {
      SAY("rank", -i);
      read_byte(gates[i][0]);
      work(TICKS(1));
      exit();
    }
    if (i == 0)
      wait();
  }
  sleep(3);
  for (int i = 2; i >= 0; i--)
    write(gates[i][1], "!", 1);
  SAY("go", 0);
  wait_for_all();
}

// ---- SML: races between processes that wait at a gate, and should then finish by rank

// The descriptors that the first two pipes get. They have to survive an exec.
enum { GATE_OUT = 3, GATE_IN, READY_OUT, READY_IN };

static void open_track(void) {
  int ends[2];
  pipe(ends);
  pipe(ends);
}

static void run_race(int rank) {
  SAY("rank", rank);
  write(READY_IN, "!", 1);
  read_byte(GATE_OUT);
  work(TICKS(QUANTA + 2));
  exit();
}

static void start_race(int runners) {
  set_prio(3);
  for (int i = 0; i < runners; i++)
    read_byte(READY_OUT);
  sleep(1);
  write(GATE_IN, "!!!", runners);
  SAY("go", 0);
  wait_for_all();
}

static void enter_with(int priority) {
  if (fork() == 0) {
    set_prio(priority);
    run_race(priority);
  }
}

static void enter_unchanged(int rank) {
  if (fork() == 0)
    run_race(rank);
}

static void race_set(void) {
  open_track();
  enter_with(1);
  enter_with(3);
  enter_with(2);
  start_race(3);
}

static void race_initial(void) {
  open_track();
  enter_with(1);
  enter_unchanged(2);
  enter_with(3);
  start_race(3);
}

static void race_inherited(void) {
  open_track();
  set_prio(1);
  enter_unchanged(1);
  enter_with(2);
  set_prio(3);
  enter_unchanged(3);
  start_race(3);
}

static void race_exec(void) {
  open_track();
  enter_with(2);
  if (fork() == 0) {
    set_prio(3);
    exec_with("probe", "race-exec-2", 0);
  }
  start_race(2);
}

static void race_after_exec(void) {
  run_race(3);
}

static void try_priority(int priority) {
  int result = set_prio(priority);
  set_prio(2); // No scheduler would find a process in a queue that does not exist.
  SAY("set_prio", priority, result);
}

static void good_priorities(void) {
  for (int priority = 1; priority <= 3; priority++)
    try_priority(priority);
}

static void bad_priorities(void) {
  try_priority(0);
  try_priority(4);
  try_priority(-1);
}

// ---- DML: rivals that each follow a script of the things that can move a process

// A letter for each step: Sleep, Compute for a quantum, Yield, eXec, or set_prio of a digit.
// They are mixed so that breaking any one rule changes who gets the CPU many times.
static const char *const plain_scripts[] = {
    "SXCSCCCSCSCSXXCCCCSC",
    "SXCSCSXSSSXCCSXSCSCC",
    "SSCXXSCSCSCCCCSCCSCC",
    "SXCXSSXCCXCCXCXSSXCS",
    "SCSXSCCSCCSCSCCCCCXS",
};
static const char *const yield_scripts[] = {
    "SXXCYSSSSCYYYS",
    "SCSXYYYYYYYSYC",
    "SCSYYSYYCSYCCS",
    "SYCSXYYSYYYSYY",
    "SCCYCYYCYCYYYY",
};
static const char *const set_prio_scripts[] = {
    "SCC3CSCX1S",
    "SCX3CCS1CC",
    "SS1C1XCCCS",
    "SSCX3C3C3C",
    "S1S1SCSS1C",
};

static void follow(const char *script) {
  for (; *script != '\0'; script++) {
    if (*script == 'S') {
      sleep(1);
    } else if (*script == 'C') {
      work(TICKS(QUANTA) + 1);
    } else if (*script == 'Y') {
      yield();
    } else if (*script == 'X') {
      SAY("exec", 0);
      exec_with("probe", "script-after-exec", script + 1);
    } else {
      SAY("set_prio", *script - '0');
      set_prio(*script - '0');
      SAY("back", 0);
    }
  }
}

static void script_after_exec(void) {
  SAY("back", 0);
  follow(argument);
}

static void mix(const char *const scripts[], int count) {
  for (int i = 0; i < count; i++) {
    if (fork() == 0) {
      follow(scripts[i]);
      exit();
    }
  }
  wait_for_all();
}

static void mix_plain(void) {
  mix(plain_scripts, COUNT(plain_scripts));
}

static void mix_yield(void) {
  mix(yield_scripts, COUNT(yield_scripts));
}

static void mix_set_prio(void) {
  mix(set_prio_scripts, COUNT(set_prio_scripts));
}

static void sink(void) {
  SAY("rank", 1);
  work(TICKS(6 * QUANTA));
}

// After an exec, forks children who inherit its priority, while others have sunk to the bottom.
static void heirs(void) {
  for (int i = 0; i < 3; i++)
    start(sink);
  sleep(9 * QUANTA);
  exec_with("probe", "heirs-after-exec", 0);
}

static void inherit(void) {
  SAY("rank", 2);
}

static void heirs_after_exec(void) {
  for (int i = 0; i < 3; i++)
    start(inherit);
  SAY("go", 0);
  wait_for_all();
}

// ---- sanity

static void doze(void) {
  sleep(100000);
}

// Leaves room in the process table for the program and one child of its own.
static void crowded(void) {
  int newest[2] = {0, 0};

  for (int pid; (pid = start(doze)) > 0; newest[1] = pid)
    newest[0] = newest[1];
  for (int i = 0; i < COUNT(newest); i++) {
    kill(newest[i]);
    wait();
  }
  int child = fork();
  if (child == 0)
    exec_with(argument, "1", 0);
  wait();
  SAY("child", child);
}

static const struct {
  const char *name;
  void (*run)(void);
} parts[] = {
    {"nothing", nothing},
    {"fill-screen", fill_screen},
    {"history", all_history},
    {"bad-ids", bad_ids},
    {"reap", reap},
    {"counts", counts},
    {"zombie", zombie},
    {"bad-pointers", bad_pointers},
    {"turns", turns},
    {"yields", yields},
    {"deference", deference},
    {"arrivals", arrivals},
    {"race-set", race_set},
    {"race-initial", race_initial},
    {"race-inherited", race_inherited},
    {"race-exec", race_exec},
    {"race-exec-2", race_after_exec},
    {"good-priorities", good_priorities},
    {"bad-priorities", bad_priorities},
    {"mix", mix_plain},
    {"mix-yield", mix_yield},
    {"mix-set-prio", mix_set_prio},
    {"script-after-exec", script_after_exec},
    {"heirs", heirs},
    {"heirs-after-exec", heirs_after_exec},
    {"crowded", crowded},
};

static int same(const char *a, const char *b) {
  while (*a != '\0' && *a == *b)
    a++, b++;
  return *a == *b;
}

int main(int argc, char *argv[]) {
  argument = argc > 2 ? argv[2] : "";
  for (int i = 0; argc >= 2 && i < COUNT(parts); i++) {
    if (same(argv[1], parts[i].name)) {
      SAY("begin", 0);
      parts[i].run();
      SAY("done", 0);
    }
  }
  exit();
}
