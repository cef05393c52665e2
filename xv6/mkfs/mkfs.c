// mkfs IMAGE FILE...
//
// Runs on the host. Makes a disk image in the format of kernel/fs.h, whose root directory holds
// the given files. A file's name there is its last component, less any leading underscore.

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../kernel/fs.h"
#include "../kernel/param.h"
#include "../kernel/stat.h"

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "mkfs writes numbers in the host's byte order, which must be the x86's"
#endif

#define BLOCKS_FOR(count, per_block) (((count) + (per_block) - 1) / (per_block))

enum {
  LOG_START = SUPERBLOCK + 1,
  INODE_START = LOG_START + LOGSIZE,
  BITMAP_START = INODE_START + BLOCKS_FOR(NINODES, INODES_PER_BLOCK),
  DATA_START = BITMAP_START + BLOCKS_FOR(FSSIZE, BITS_PER_BLOCK),
  MAX_BYTES = MAXFILE * BSIZE,
};

// The image is put together in memory. Blocks and inodes are handed out in order.
static _Alignas(uint) uchar disk[FSSIZE * BSIZE];
static uint blocks_used = DATA_START;
static uint inodes_used = ROOTINO;

static struct dirent root[NINODES + 1];
static uint root_entries;

static _Noreturn void fail(const char *format, ...) {
  va_list args;

  va_start(args, format);
  fputs("mkfs: ", stderr);
  vfprintf(stderr, format, args);
  fputs("\n", stderr);
  va_end(args);
  exit(EXIT_FAILURE);
}

static void *block(uint number) {
  return &disk[number * BSIZE];
}

static uint new_inode(const char *path) {
  if (inodes_used == NINODES)
    fail("no inode is left for %s: raise NINODES in kernel/param.h", path);
  return inodes_used++;
}

static void write_inode(uint inum, short type, const void *contents, uint size, const char *path) {
  struct dinode *inode = (struct dinode *)block(INODE_START) + inum;
  uint count = BLOCKS_FOR(size, BSIZE);
  uint needed = count + (count > NDIRECT);

  if (needed > FSSIZE - blocks_used)
    fail("%s needs %u blocks, but only %u are left: raise FSSIZE in kernel/param.h", path, needed,
         FSSIZE - blocks_used);

  *inode = (struct dinode){.type = type, .nlink = 1, .size = size};
  if (count > NDIRECT)
    inode->addrs[NDIRECT] = blocks_used++;
  uint *indirect = block(inode->addrs[NDIRECT]);

  memcpy(block(blocks_used), contents, size);
  for (uint n = 0; n < count; n++)
    *(n < NDIRECT ? &inode->addrs[n] : &indirect[n - NDIRECT]) = blocks_used++;
}

static void add_to_root(const char *name, uint inum) {
  size_t length = strlen(name);

  if (length == 0 || length > DIRSIZ)
    fail("the name '%s' must have 1 to %d characters", name, DIRSIZ);
  for (uint i = 0; i < root_entries; i++) {
    if (strncmp(root[i].name, name, DIRSIZ) == 0)
      fail("two files are named %s", name);
  }
  root[root_entries].inum = inum;
  memcpy(root[root_entries++].name, name, length);
}

static void add_file(const char *path) {
  static uchar contents[MAX_BYTES];
  FILE *file = fopen(path, "rb");

  if (file == NULL)
    fail("cannot open %s: %s", path, strerror(errno));
  uint size = fread(contents, 1, sizeof(contents), file);
  if (ferror(file))
    fail("cannot read %s: %s", path, strerror(errno));
  if (fgetc(file) != EOF && fseek(file, 0, SEEK_END) == 0)
    fail("%s has %ld bytes, but a file can hold only %d", path, ftell(file), MAX_BYTES);
  fclose(file);

  const char *slash = strrchr(path, '/');
  const char *name = slash != NULL ? slash + 1 : path;
  uint inum = new_inode(path);
  add_to_root(name + (*name == '_'), inum);
  write_inode(inum, T_FILE, contents, size, path);
}

static void finish(void) {
  *(struct superblock *)block(SUPERBLOCK) = (struct superblock){
      .size = FSSIZE,
      .nblocks = FSSIZE - DATA_START,
      .ninodes = NINODES,
      .nlog = LOGSIZE,
      .logstart = LOG_START,
      .inodestart = INODE_START,
      .bmapstart = BITMAP_START,
  };

  write_inode(ROOTINO, T_DIR, root, root_entries * sizeof(root[0]), "the root directory");

  uchar *bitmap = block(BITMAP_START);
  for (uint number = 0; number < blocks_used; number++)
    bitmap[number / 8] |= 1 << number % 8;
}

int main(int argc, char *argv[]) {
  if (argc < 2)
    fail("usage: mkfs IMAGE FILE...");

  add_to_root(".", new_inode("/"));
  add_to_root("..", ROOTINO);
  for (int i = 2; i < argc; i++)
    add_file(argv[i]);
  finish();

  FILE *image = fopen(argv[1], "wb");
  if (image == NULL || fwrite(disk, sizeof(disk), 1, image) != 1 || fclose(image) != 0)
    fail("cannot write %s: %s", argv[1], strerror(errno));
  printf("%s: %u files, %u of %d blocks free\n", argv[1], root_entries - 2, FSSIZE - blocks_used,
         FSSIZE);
  return EXIT_SUCCESS;
}
