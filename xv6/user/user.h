// Everything that a program can call. Unless a comment says more, a system call returns 0, or -1
// when it fails.
#pragma once

#include "string.h"
#include "types.h"

struct stat;

// ---- Processes

int fork(void);                           // Returns the child's pid, and 0 in the child.
int exec(const char *path, char **argv);  // Returns only if it fails. argv ends in a null pointer.
int wait(void);                           // Returns the pid of a child that has exited.
int exit(void) __attribute__((noreturn)); // main() must end with this: it has nowhere to return.
int kill(int pid);                        // Ends any process but init.
int getpid(void);                         // Returns the caller's pid.
int sleep(int ticks);                     // A tick is about 10 ms.
int uptime(void);                         // Returns the ticks since boot.
char *sbrk(int bytes);                    // Moves memory's end. Returns the old one, or (char *)-1.

// ---- Files

int open(const char *path, int flags);         // Returns a descriptor. The flags are in fcntl.h.
int read(int fd, void *to, int size);          // Returns the bytes read: 0 at the end.
int write(int fd, const void *from, int size); // Returns size.
int close(int fd);
int dup(int fd);      // Returns the lowest free descriptor, which now means the same file.
int pipe(int fds[2]); // What is written to fds[1] can be read from fds[0].
int fstat(int fd, struct stat *result);
int chdir(const char *path);
int mkdir(const char *path);
int mknod(const char *path, short major, short minor);
int link(const char *old_path, const char *new_path);
int unlink(const char *path);

// ---- The assignment

// Copies a line that was typed at the console into a buffer of 128 bytes. Id 0 is the oldest line
// kept. Returns 0, or -1 if there is no such line yet, or -2 if the id is not from 0 to 15.
int history(char *buffer, int historyId);

// As wait(), and stores the ticks that the child spent ready, running and sleeping.
int wait2(int *retime, int *runtime, int *stime);

// Sets the caller's priority, from 1 to 3 (the highest). Always fails under DML.
int set_prio(int priority);

// Ends the caller's turn on the CPU.
int yield(void);

// ---- The library (and see string.h)

void printf(int fd, const char *format, ...) __attribute__((format(printf, 2, 3)));
char *gets(char *line, int size);
int stat(const char *path, struct stat *result);
int atoi(const char *text);
int parse_count(const char *text);
void *malloc(uint size);
void free(void *memory);
