// A function for each system call. Its C caller has already put the arguments where the kernel
// looks for them, and will look for the result where the kernel puts it.

#include "asm.h"
#include "syscall.h"
#include "traps.h"

#define SYSCALL(name) FUNCTION(name); movl $(SYS_##name), %eax; int $(T_SYSCALL); ret; END(name)

  .text

// Processes
SYSCALL(fork)
SYSCALL(exec)
SYSCALL(exit)
SYSCALL(wait)
SYSCALL(kill)
SYSCALL(getpid)
SYSCALL(sbrk)
SYSCALL(sleep)
SYSCALL(uptime)

// Files
SYSCALL(open)
SYSCALL(read)
SYSCALL(write)
SYSCALL(close)
SYSCALL(dup)
SYSCALL(pipe)
SYSCALL(fstat)
SYSCALL(chdir)
SYSCALL(mkdir)
SYSCALL(mknod)
SYSCALL(link)
SYSCALL(unlink)

// The assignment
SYSCALL(history)
SYSCALL(wait2)
SYSCALL(set_prio)
SYSCALL(yield)
