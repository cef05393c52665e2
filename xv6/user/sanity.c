// sanity N: measures how the scheduler treats three kinds of process, with N of each.

#include "param.h"
#include "workload.h"

#define ROUNDS 100

// A child's kind is its pid modulo NKINDS.
enum kind { CPU, S_CPU, IO, NKINDS };
static const char *const kind_names[NKINDS] = {"CPU", "S-CPU", "IO"};

// init, sh and this program take a slot each.
#define MAX_N ((NPROC - 3) / NKINDS)

struct totals {
  int children;
  int ready, run, sleep;
};

static void work(enum kind kind) {
  for (int round = 0; round < ROUNDS; round++) {
    if (kind == IO)
      sleep(1);
    else
      dummy_loop();
    if (kind == S_CPU)
      yield();
  }
  exit();
}

static void start_children(int wanted) {
  int children[NPROC];

  for (int made = 0; made < wanted; made++) {
    children[made] = fork();
    if (children[made] == 0)
      work(getpid() % NKINDS);
    if (children[made] < 0)
      abandon("sanity", children, made, wanted);
  }
}

static void collect_children(struct totals totals[NKINDS]) {
  int pid, ready, run, sleep;

  while ((pid = wait2(&ready, &run, &sleep)) > 0) {
    printf(1, "pid %d %s ready %d run %d sleep %d\n", pid, kind_names[pid % NKINDS], ready, run,
           sleep);
    struct totals *sum = &totals[pid % NKINDS];
    sum->children++;
    sum->ready += ready;
    sum->run += run;
    sum->sleep += sleep;
  }
}

// The average in tenths, rounded. The kernel does not save floating-point registers.
static int tenths(int sum, int count) {
  return count == 0 ? 0 : (sum * 10 + count / 2) / count;
}

static void print_averages(enum kind kind, const struct totals *sum) {
  int sleep = tenths(sum->sleep, sum->children);
  int ready = tenths(sum->ready, sum->children);
  int turnaround = tenths(sum->ready + sum->run + sum->sleep, sum->children);

  printf(1, "average %s sleep %d.%d ready %d.%d turnaround %d.%d\n", kind_names[kind], sleep / 10,
         sleep % 10, ready / 10, ready % 10, turnaround / 10, turnaround % 10);
}

int main(int argc, char *argv[]) {
  static struct totals totals[NKINDS];
  int n = argc == 2 ? parse_count(argv[1]) : -1;

  if (n < 1 || n > MAX_N) {
    printf(2, "usage: sanity N, with N from 1 to %d; it forks 3N children\n", MAX_N);
    exit();
  }

  start_children(NKINDS * n);
  collect_children(totals);
  for (enum kind kind = CPU; kind < NKINDS; kind++)
    print_averages(kind, &totals[kind]);
  exit();
}
