// Has several processes write files at the same time, read them back and remove them.

#include "fcntl.h"
#include "fs.h"
#include "user.h"

#define WORKERS 5
#define BLOCKS 20

static char expected[BSIZE], actual[BSIZE];

static void fill(int worker, int block) {
  memset(expected, worker * BLOCKS + block, BSIZE);
}

static int survives_round_trip(int worker, const char *path) {
  int writer = open(path, O_CREATE | O_WRONLY | O_TRUNC);
  int reader = open(path, O_RDONLY);

  for (int block = 0; block < BLOCKS; block++) {
    fill(worker, block);
    if (write(writer, expected, BSIZE) != BSIZE)
      return 0;
  }
  for (int block = 0; block < BLOCKS; block++) {
    fill(worker, block);
    if (read(reader, actual, BSIZE) != BSIZE || memcmp(actual, expected, BSIZE) != 0)
      return 0;
  }
  return 1;
}

static void work(int worker) {
  char path[] = "stressfs.N";

  *strchr(path, 'N') = '0' + worker;
  int survived = survives_round_trip(worker, path);
  printf(1, "stressfs: worker %d %s\n", worker, survived ? "ok" : "FAILED");
  unlink(path);
  exit();
}

int main(void) {
  for (int worker = 0; worker < WORKERS; worker++) {
    int pid = fork();
    if (pid == 0)
      work(worker);
    if (pid < 0)
      printf(2, "stressfs: cannot fork worker %d\n", worker);
  }
  while (wait() > 0)
    continue;
  exit();
}
