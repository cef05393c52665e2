// The format of the disk, which the kernel, mkfs and ls share. In order of block number:
//
//   0           zeros
//   1           the superblock, which says where the rest is
//   logstart    the log: a header, then copies of blocks on their way home (log.c)
//   inodestart  the inodes, one for each file (inode.c)
//   bmapstart   a bit for each block of the disk, set if it is in use (fs.c)
//   the rest    the contents of files and directories
#pragma once

#include "types.h"

#define BSIZE 512
#define SUPERBLOCK 1
#define ROOTINO 1 // There is no inode 0.

struct superblock {
  uint size;    // Blocks in all,
  uint nblocks; // and how many of them are for contents.
  uint ninodes, nlog;
  uint logstart, inodestart, bmapstart;
};

// An inode lists its file's first NDIRECT blocks itself. One more, the indirect block, lists the
// others.
#define NDIRECT 12
#define NINDIRECT (BSIZE / sizeof(uint))
#define MAXFILE (NDIRECT + NINDIRECT)

struct dinode {
  short type;         // See stat.h.
  short major, minor; // For T_DEV: which driver, and which of its devices.
  short nlink;        // Directory entries that name it, not counting its own ".".
  uint size;
  uint addrs[NDIRECT + 1]; // 0 where there is no block yet.
};

#define INODES_PER_BLOCK (BSIZE / sizeof(struct dinode))
#define BITS_PER_BLOCK (BSIZE * 8)

// A directory is a file that holds an array of these.
#define DIRSIZ 14

struct dirent {
  ushort inum;       // 0 in an unused entry.
  char name[DIRSIZ]; // Padded with NULs. A name of full length has none.
};
