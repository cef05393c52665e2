// Files, as the kernel holds them in memory. From the top down, the layers are:
//
//   sysfile.c  file descriptors      dir.c    directories     log.c  recovery from crashes
//   file.c     open files            fs.c     contents        bio.c  the cache of blocks
//   path.c     path names            inode.c  inodes          ide.c  the disk
#pragma once

#include "fs.h"
#include "sleeplock.h"
#include "stat.h"

// An inode that somebody is using.
struct inode {
  // Guarded by the inode table's lock.
  uint inum;
  int ref; // The pointers to it. Each comes from iget() or idup(), and ends in iput().
  struct inode *next;

  struct sleeplock lock; // Guards the rest, and the file's contents.
  bool loaded;           // `disk` has been read.
  struct dinode disk;    // After changing it, call iupdate().
};

// The result of one open(), or one end of a pipe. dup() and fork() share it, offset and all.
struct file {
  int ref; // Guarded by the file table's lock. 0 in a free slot.
  enum { FD_NONE, FD_PIPE, FD_INODE, FD_DEVICE } type;
  bool readable, writable, appends;
  struct pipe *pipe; // For FD_PIPE.
  struct inode *ip;  // For FD_INODE and FD_DEVICE.
  short major;       // For FD_DEVICE.
  uint off;          // For FD_INODE. Guarded by the inode's lock.
};

// The drivers, by major number.
struct devsw {
  int (*read)(char *to, int n);
  int (*write)(const char *from, int n);
};

#define NDEV 10
#define CONSOLE 1

extern struct devsw devsw[NDEV];
