#pragma once

#include "types.h"

// What an inode is. A free one has type 0.
enum { T_DIR = 1, T_FILE = 2, T_DEV = 3 };

// What fstat() tells about a file.
struct stat {
  short type;
  int dev;     // The disk that it is on.
  uint ino;    // Its inode's number there.
  short nlink; // How many names it has.
  uint size;   // In bytes.
};
