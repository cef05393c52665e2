// Reading, writing and naming files.

#include "harness.h"

#define MAX_BYTES ((int)MAXFILE * BSIZE)
#define WORKERS 4

static void open_obeys_its_mode(void) {
  check(open("file", O_RDONLY) == -1 && open("file", O_RDWR) == -1);
  put_file("file", "text");

  int reader = open("file", O_RDONLY), writer = open("file", O_CREATE | O_WRONLY);
  check(reader == FIRST_FREE_FD && writer == reader + 1);
  check(write(reader, "x", 1) == -1 && read(writer, buffer, 1) == -1);
  check(write(writer, "n", 1) == 1 && file_holds("file", "next"));
}

static void truncate_and_append(void) {
  put_file("file", "a long text");
  int behind = open("file", O_RDWR), appender = open("file", O_WRONLY | O_APPEND);
  check(read(behind, buffer, 8) == 8);

  put_file("file", "new");
  check(read(behind, buffer, 1) == 0 && write(behind, "hole", 4) == -1);
  check(write(appender, "er", 2) == 2 && file_holds("file", "newer"));
}

static void write_child_text(int fd) {
  check(write(fd, "c", 1) == 1);
}

static void offsets_are_shared(void) {
  int fd = open("file", O_CREATE | O_WRONLY), copy = dup(fd);

  check(write(fd, "a", 1) == 1 && write(copy, "b", 1) == 1);
  check(spawn(write_child_text, fd) == wait());
  check(close(fd) == 0 && write(copy, "d", 1) == 1);
  check(file_holds("file", "abcd"));
}

static char byte_at(int offset) {
  return offset % 251;
}

// In pieces that suit neither the blocks nor the log.
static void largest_file(void) {
  int writer = open("file", O_CREATE | O_WRONLY), reader = open("file", O_RDONLY);
  int offset, count;

  for (offset = 0; offset < MAX_BYTES; offset += count) {
    count = MAX_BYTES - offset < 7001 ? MAX_BYTES - offset : 7001;
    for (int i = 0; i < count; i++)
      buffer[i] = byte_at(offset + i);
    check(write(writer, buffer, count) == count);
  }
  check(write(writer, "x", 1) == -1 && stat_of("file").size == MAX_BYTES);

  for (offset = 0; (count = read(reader, buffer, 777)) > 0; offset += count) {
    for (int i = 0; i < count; i++)
      check(buffer[i] == byte_at(offset + i));
  }
  check(count == 0 && offset == MAX_BYTES);
}

static void fstat_describes(void) {
  put_file("file", "12345");
  struct stat file = stat_of("file"), here = stat_of(".");

  check(file.type == T_FILE && file.size == 5 && file.nlink == 1 && file.dev == ROOTDEV);
  check(here.type == T_DIR && here.ino != file.ino);
  check(stat_of("/").ino == ROOTINO && stat_of("/console").type == T_DEV);
}

static void links_share_a_file(void) {
  put_file("first", "old");
  check(link("first", "second") == 0 && stat_of("first").nlink == 2);
  put_file("second", "new");
  check(file_holds("first", "new"));

  check(link("first", "second") == -1 && link("first", "missing/name") == -1);
  check(link("missing", "third") == -1 && link(".", "third") == -1 && link("first", "/") == -1);
  check(unlink("first") == 0 && unlink("first") == -1);
  check(stat_of("second").nlink == 1 && file_holds("second", "new"));
}

static void open_file_outlives_name(void) {
  put_file("file", "old");
  int fd = open("file", O_RDWR);

  check(unlink("file") == 0);
  put_file("file", "new");
  check(read(fd, buffer, 10) == 3 && memcmp(buffer, "old", 3) == 0);
  check(write(fd, "er", 2) == 2 && close(fd) == 0 && file_holds("file", "new"));
}

#define RECORDS 20
#define RECORD_SIZE 100

static void write_records(int worker) {
  memset(buffer, worker, RECORD_SIZE);
  for (int i = 0; i < RECORDS; i++)
    check(write(FIRST_FREE_FD, buffer, RECORD_SIZE) == RECORD_SIZE);
}

static void concurrent_writers(void) {
  int bytes_from[WORKERS] = {0};

  check(open("file", O_CREATE | O_WRONLY) == FIRST_FREE_FD);
  for (int worker = 0; worker < WORKERS; worker++)
    spawn(write_records, worker);
  wait_for_children(WORKERS);

  int total = read(open("file", O_RDONLY), buffer, sizeof(buffer));
  for (int i = 0; i < total; i++)
    bytes_from[(uchar)buffer[i] % WORKERS]++;
  for (int worker = 0; worker < WORKERS; worker++)
    check(bytes_from[worker] == RECORDS * RECORD_SIZE);
}

static void own_files(int worker) {
  char text[] = {'a' + worker, '\0'};

  for (int i = 0; i < 10; i++) {
    put_file(numbered(text, i), text);
    if (i % 2 == 1)
      check(unlink(numbered(text, i - 1)) == 0);
  }
  for (int i = 0; i < 10; i++)
    check(i % 2 == 1 ? file_holds(numbered(text, i), text) : !exists(numbered(text, i)));
}

static void concurrent_creators(void) {
  for (int worker = 0; worker < WORKERS; worker++)
    spawn(own_files, worker);
  wait_for_children(WORKERS);
}

// Any of these may fail. What matters is that they leave the counts right.
static void fight_over_names(int worker) {
  for (int i = worker; i < worker + 24; i++) {
    if (i % 4 == 0)
      close(open("one", O_CREATE | O_RDWR));
    else if (i % 4 == 1)
      link("one", "two");
    else
      unlink(i % 4 == 2 ? "one" : "two");
  }
}

static void concurrent_links(void) {
  for (int worker = 0; worker < WORKERS; worker++)
    spawn(fight_over_names, worker);
  wait_for_children(WORKERS);

  unlink("two");
  check(!exists("two") && (!exists("one") || stat_of("one").nlink == 1));
}

const struct test_case file_cases[] = {
    CASE(open_obeys_its_mode),     CASE(truncate_and_append),
    CASE(offsets_are_shared),      CASE(largest_file),
    CASE(fstat_describes),         CASE(links_share_a_file),
    CASE(open_file_outlives_name), CASE(concurrent_writers),
    CASE(concurrent_creators),     CASE(concurrent_links),
    END_OF_CASES,
};
