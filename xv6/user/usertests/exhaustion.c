// Running out of anything gives an error, and all is well again once some has been given back.

#include "harness.h"

static void out_of_processes(void) {
  int children = 0, pid;

  while ((pid = fork()) > 0)
    children++;
  if (pid == 0)
    exit();
  check(children > NPROC / 2 && children < NPROC);
  wait_for_children(children);
  check(kill(spawn(pause_for_ever, 0)) == 0);
  wait_for_children(1);
}

static void out_of_descriptors(void) {
  int ends[2];

  for (int fd = FIRST_FREE_FD; fd < VERDICT_FD; fd++)
    check(dup(0) == fd);
  check(dup(0) == -1 && open("file", O_CREATE | O_RDWR) == -1);

  // A pipe needs two, and must not keep the one.
  check(close(FIRST_FREE_FD) == 0 && pipe(ends) == -1 && !exists("file"));
  check(dup(0) == FIRST_FREE_FD);
}

// Opens all the files that it can, says how many, and keeps them.
static void hoard_files(int report) {
  char count = 0;

  while (open(".", O_RDONLY) >= 0)
    count++;
  write(report, &count, 1);
  pause_for_ever(0);
}

static void out_of_open_files(void) {
  int hoarders[NFILE / 8], report[2], spare[2];
  int total = 0;
  char count;

  check(pipe(report) == 0);
  for (uint i = 0; i < NELEM(hoarders); i++) {
    hoarders[i] = spawn(hoard_files, report[1]);
    check(read(report[0], &count, 1) == 1);
    total += count;
  }
  int refused = !exists(".") && pipe(spare) == -1;

  for (uint i = 0; i < NELEM(hoarders); i++)
    kill(hoarders[i]);
  wait_for_children(NELEM(hoarders));
  check(refused && total > NFILE - 10 && total < NFILE && exists("."));
}

static void out_of_memory(void) {
  char *argv[] = {"echo", NULL};
  int ends[2];
  char *start = sbrk(0);

  check(take_all_memory() > PHYSTOP / 8 * 7 && malloc(1) == NULL);

  // One page may be left, if it would have needed a page table as well.
  check(pipe(ends) == -1 || pipe(ends) == -1);

  // With each page more, fork() and exec() get a step further before they have to turn back.
  for (int spare = 0; spare < 5; spare++) {
    check(fork() == -1 && exec("/echo", argv) == -1);
    sbrk(-PGSIZE);
  }

  check(sbrk(start - sbrk(0)) != SBRK_FAILED && pipe(ends) == 0 && malloc(1) != NULL);
}

static int can_create(const char *path) {
  return close(open(path, O_CREATE | O_RDWR)) == 0;
}

static void out_of_inodes(void) {
  int files = 0;

  while (can_create(numbered("file", files)))
    check(++files < 1000);
  check(mkdir("dir") == -1 && mknod("device", 1, 0) == -1 && !exists(numbered("file", files)));
  check(unlink(numbered("file", 0)) == 0 && mkdir("dir") == 0);
}

// Returns whether any of it fitted.
static int write_all_that_fits(const char *path) {
  int fd = open(path, O_CREATE | O_WRONLY);

  while (write(fd, buffer, sizeof(buffer)) > 0)
    continue;
  return close(fd) == 0 && stat_of(path).size > 0;
}

static void out_of_blocks(void) {
  const int entries_per_block = BSIZE / sizeof(struct dirent);

  // A directory whose next entry would need a new block.
  check(mkdir("full") == 0);
  put_file("small", "one block");
  for (int i = 2; i < entries_per_block; i++)
    check(link("small", numbered("full/", i)) == 0);
  put_file("spare", "one block");

  for (int i = 0; write_all_that_fits(numbered("file", i)); i++)
    continue;
  check(mkdir("dir") == -1 && !exists("dir") && !can_create("full/new"));
  check(link("small", "full/new") == -1 && stat_of("small").nlink == entries_per_block - 1);

  // One block is enough for the new directory, but not for its name as well.
  check(unlink("spare") == 0 && mkdir("full/new") == -1 && stat_of("full").nlink == 1);
  check(can_create("full/new"));
}

const struct test_case exhaustion_cases[] = {
    CASE(out_of_processes), CASE(out_of_descriptors), CASE(out_of_open_files),
    CASE(out_of_memory),    CASE(out_of_inodes),      CASE(out_of_blocks),
    END_OF_CASES,
};
