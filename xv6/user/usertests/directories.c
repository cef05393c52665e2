// Directories and path names.

#include "harness.h"

static void paths_are_followed(void) {
  check(mkdir("a") == 0 && mkdir("a/b/") == 0);
  put_file("a/b/file", "text");

  check(file_holds("a//b/./../b/file", "text"));
  check(chdir("a/b") == 0 && file_holds("file", "text") && file_holds("../b/file", "text"));
  check(stat_of("/../..").ino == ROOTINO && stat_of("../../..").ino == ROOTINO);
}

static void files_are_not_directories(void) {
  put_file("file", "text");

  check(chdir("file") == -1 && chdir("missing") == -1 && !exists("file/."));
  check(open("file/x", O_CREATE | O_RDWR) == -1 && mkdir("file/x") == -1);
  check(link("file", "file/x") == -1 && unlink("file/x") == -1 && mkdir("file") == -1);
}

static void directories_are_read_only(void) {
  check(mkdir("dir") == 0 && mkdir("dir") == -1 && mkdir("/") == -1 && mkdir("dir/..") == -1);
  check(open("dir", O_RDWR) == -1 && open("dir", O_WRONLY) == -1);
  check(open("dir", O_CREATE) == -1 && open("dir", O_TRUNC) == -1);
  check(write(open("dir", O_RDONLY), "x", 1) == -1);
}

static void only_empty_directories_go(void) {
  check(mkdir("dir") == 0 && stat_of(".").nlink == 2);
  put_file("dir/file", "");

  check(unlink("dir") == -1 && unlink("dir/file") == 0);
  check(unlink("dir/.") == -1 && unlink("dir/..") == -1 && unlink("/") == -1 && unlink("") == -1);
  check(unlink("dir") == 0 && stat_of(".").nlink == 1);
}

static void removed_directory_is_a_dead_end(void) {
  check(mkdir("outer") == 0 && mkdir("outer/inner") == 0 && chdir("outer/inner") == 0);
  check(unlink("/usertests.tmp/outer/inner") == 0 && unlink("/usertests.tmp/outer") == 0);

  check(open("file", O_CREATE | O_RDWR) == -1 && mkdir("dir") == -1);
  check(link("/README", "name") == -1 && chdir("..") == -1);
  check(chdir("/") == 0);
}

static void names_are_cut_to_fit(void) {
  put_file("fourteen-chars-and-more", "text");

  check(file_holds("fourteen-chars", "text") && file_holds("fourteen-chars?", "text"));
  check(!exists("fourteen-char") && mkdir("fourteen-chars!") == -1);
}

static void entries_are_reused(void) {
  put_file("first", "");
  uint size = stat_of(".").size;

  check(unlink("first") == 0 && mkdir("second") == 0 && stat_of(".").size == size);
}

// Enough names to need the directory's indirect block.
static void big_directory(void) {
  const int names = NDIRECT * BSIZE / sizeof(struct dirent) + 10;

  put_file("file", "text");
  for (int i = 0; i < names; i++)
    check(link("file", numbered("name", i)) == 0);
  check(stat_of("file").nlink == names + 1 && file_holds(numbered("name", names - 1), "text"));
}

static void deep_tree(void) {
  const int depth = 60;
  char *path = memset(buffer, 0, sizeof(buffer));

  for (int level = 0; level < depth; level++) {
    check(mkdir("d") == 0 && chdir("d") == 0);
    strcpy(path + strlen(path), "../");
  }
  check(chdir(path) == 0 && stat_of("..").ino == ROOTINO);
}

static void devices_need_a_driver(void) {
  check(mknod("none", 0, 0) == 0 && mknod("none", 1, 0) == -1);
  int fd = open("none", O_RDWR);
  check(fd >= 0 && read(fd, buffer, 1) == -1 && write(fd, "x", 1) == -1);

  check(mknod("huge", 32767, 0) == 0 && open("huge", O_RDWR) == -1);
  check(mknod("negative", -1, 0) == 0 && open("negative", O_RDWR) == -1);
}

const struct test_case directory_cases[] = {
    CASE(paths_are_followed),
    CASE(files_are_not_directories),
    CASE(directories_are_read_only),
    CASE(only_empty_directories_go),
    CASE(removed_directory_is_a_dead_end),
    CASE(names_are_cut_to_fit),
    CASE(entries_are_reused),
    CASE(big_directory),
    CASE(deep_tree),
    CASE(devices_need_a_driver),
    END_OF_CASES,
};
