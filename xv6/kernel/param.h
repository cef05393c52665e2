// The system's limits and tunable numbers.
#pragma once

// Scheduling
#define QUANTA 5 // Ticks in a turn, under the policies that preempt.
#define PRIORITY_LOW 1
#define PRIORITY_NORMAL 2
#define PRIORITY_HIGH 3

// Console
#define MAX_HISTORY 16 // Lines that the kernel remembers.
#define INPUT_BUF 128  // Bytes in a line: 127 characters, and a newline or NUL.

// Processes
#define NCPU 8
#define NPROC 64
#define NOFILE 16       // Open files in one process.
#define MAXARG 32       // Arguments to exec.
#define KSTACKSIZE 4096 // A kernel stack is one page.

// Files
#define NFILE 100      // Open files in the whole system.
#define ROOTDEV 1      // The file system is on the second disk.
#define FSSIZE 4096    // Blocks on a new disk.
#define NINODES 200    // Inodes on a new disk.
#define LOGSIZE 30     // Blocks in the log, with its header.
#define MAXOPBLOCKS 10 // The most blocks that one operation may change.
