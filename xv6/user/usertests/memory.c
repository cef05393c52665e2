// sbrk, malloc, and the limits of an address space.

#include "harness.h"

static int is_all(const char *bytes, int count, char value) {
  while (count > 0 && bytes[count - 1] == value)
    count--;
  return count == 0;
}

static void bss_is_zero(void) {
  static volatile char never_written[3 * PGSIZE];

  check(is_all((const char *)never_written, sizeof(never_written), 0));
}

static void sbrk_moves_by_bytes(void) {
  char *start = sbrk(0);

  for (int i = 0; i < PGSIZE + 10; i++) {
    check(sbrk(1) == start + i);
    start[i] = 'x';
  }
  check(sbrk(-10) == start + PGSIZE + 10 && sbrk(0) == start + PGSIZE);
  check(is_all(start, PGSIZE, 'x'));
}

static void sbrk_gives_clean_pages(void) {
  char *start = sbrk(4 * PGSIZE);

  memset(start, 'x', 4 * PGSIZE);
  check(sbrk(-4 * PGSIZE) != SBRK_FAILED && sbrk(4 * PGSIZE) == start);
  check(is_all(start, 4 * PGSIZE, 0));
}

static void sbrk_refuses(void) {
  char *end = sbrk(0);
  const int impossible[] = {PHYSTOP, 0x7fffffff, KERNBASE - (uint)end, -(int)end - 1, KERNBASE};

  for (uint i = 0; i < NELEM(impossible); i++)
    check(sbrk(impossible[i]) == SBRK_FAILED && sbrk(0) == end);
}

#define BIG (2 * BIGPGSIZE)

static void check_page_marks(int start) {
  for (int offset = 0; offset < BIG; offset += PGSIZE)
    check(*(int *)(start + offset) == offset);
}

static void fork_copies_big_heap(void) {
  char *start = sbrk(BIG);

  check(start != SBRK_FAILED);
  for (int offset = 0; offset < BIG; offset += PGSIZE)
    *(int *)(start + offset) = offset;
  check(spawn(check_page_marks, (int)start) == wait());
}

static void touch(int address) {
  (void)*(volatile char *)address;
}

static void touch_freed_page(int unused) {
  char *page = sbrk(PGSIZE);

  touch((int)page);
  sbrk(-PGSIZE);
  touch((int)page);
}

static void memory_is_protected(void) {
  const uint forbidden[] = {(uint)guard_page(), (uint)sbrk(0), KERNBASE, KERNLINK, DEVSPACE};

  printf(1, "\n");
  check(!gets_killed(touch, (int)sbrk(0) - 1));
  for (uint i = 0; i < NELEM(forbidden); i++)
    check(gets_killed(touch, forbidden[i]));
  check(gets_killed(touch_freed_page, 0));
}

static void malloc_keeps_chunks_apart(void) {
  static char *chunks[64];
  static int sizes[64];
  uint random = 1;

  for (int step = 0; step < 1000; step++) {
    random = random * 1664525 + 1013904223;
    int i = random >> 26;
    check(is_all(chunks[i], sizes[i], i));
    free(chunks[i]);
    sizes[i] = (random >> 8) % 1000;
    check((chunks[i] = malloc(sizes[i])) != NULL);
    memset(chunks[i], i, sizes[i]);
  }
}

static void malloc_joins_free_chunks(void) {
  char *pieces[8];

  free(malloc(100000));
  char *end = sbrk(0);
  for (int i = 0; i < 8; i++)
    pieces[i] = malloc(12000);
  for (int i = 0; i < 8; i++)
    free(pieces[i * 3 % 8]);
  check(malloc(100000) != NULL && sbrk(0) == end);
  check(malloc(PHYSTOP) == NULL && malloc(~0u) == NULL);
}

const struct test_case memory_cases[] = {
    CASE(bss_is_zero),
    CASE(sbrk_moves_by_bytes),
    CASE(sbrk_gives_clean_pages),
    CASE(sbrk_refuses),
    CASE(fork_copies_big_heap),
    CASE(memory_is_protected),
    CASE(malloc_keeps_chunks_apart),
    CASE(malloc_joins_free_chunks),
    END_OF_CASES,
};
