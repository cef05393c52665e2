#include "harness.h"

#define STREAM_BYTES 30000
#define PIECE 1500

static int ends[2];

static void write_stream(int unused) {
  for (int sent = 0; sent < STREAM_BYTES; sent += PIECE) {
    for (int i = 0; i < PIECE; i++)
      buffer[i] = (sent + i) % 251;
    check(write(ends[1], buffer, PIECE) == PIECE);
  }
}

static void pipe_keeps_order(void) {
  int received = 0, count;

  check(pipe(ends) == 0);
  spawn(write_stream, 0);
  close(ends[1]);
  for (int want = 1; (count = read(ends[0], buffer, want)) > 0; want = want * 7 % 1009) {
    for (int i = 0; i < count; i++)
      check((uchar)buffer[i] == received++ % 251);
  }
  check(count == 0 && received == STREAM_BYTES);
  wait_for_children(1);
}

static void pipe_has_two_ends(void) {
  struct stat info;

  check(pipe(ends) == 0);
  check(write(ends[0], "x", 1) == -1 && read(ends[1], buffer, 1) == -1);
  check(read(ends[0], buffer, 0) == 0 && fstat(ends[0], &info) == -1);

  int copy = dup(ends[1]);
  check(close(ends[1]) == 0 && write(copy, "last", 4) == 4 && close(copy) == 0);
  check(read(ends[0], buffer, 10) == 4 && read(ends[0], buffer, 10) == 0);
}

static void write_too_much(int unused) {
  close(ends[0]);
  check(write(ends[1], buffer, sizeof(buffer)) == -1);
}

static void pipe_without_reader(void) {
  check(pipe(ends) == 0);
  spawn(write_too_much, 0);
  check(read(ends[0], buffer, 1) == 1 && close(ends[0]) == 0);
  wait_for_children(1);
  check(write(ends[1], "x", 1) == -1);
}

const struct test_case pipe_cases[] = {
    CASE(pipe_keeps_order),
    CASE(pipe_has_two_ends),
    CASE(pipe_without_reader),
    END_OF_CASES,
};
