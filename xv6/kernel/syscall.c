// Finds the system call that a process asks for, and fetches its arguments.
//
// A program puts the call's number in %eax and executes `int $T_SYSCALL`. The arguments are on its
// stack, above a return address, and the result goes back in %eax.
//
// The kernel runs in the caller's address space, so it can follow the caller's pointers, but only
// after the functions here have checked them. A checked pointer stays good for the whole call,
// because nobody but a process itself can change its memory. All of them return 0 or -1.

#include "syscall.h"
#include "defs.h"
#include "proc.h"

// Could the caller itself touch all of these bytes?
static bool is_user_memory(uint address, uint size) {
  struct proc *p = myproc();

  if (address > p->sz || size > p->sz - address)
    return false;
  for (uint va = address; va < address + size; va = PGROUNDDOWN(va) + PGSIZE) {
    if (uva2ka(p->pgdir, va) == NULL) // The stack's guard page.
      return false;
  }
  return true;
}

int fetchint(uint address, int *value) {
  if (!is_user_memory(address, sizeof(int)))
    return -1;
  *value = *(int *)address;
  return 0;
}

// The string must end within the caller's memory.
int fetchstr(uint address, char **string) {
  uint size = myproc()->sz;

  for (uint va = address; va < size; va++) {
    bool enters_page = va == address || va % PGSIZE == 0;
    if (enters_page && !is_user_memory(va, 1))
      break;
    if (*(char *)va == '\0') {
      *string = (char *)address;
      return 0;
    }
  }
  return -1;
}

// Argument n, counted from 0, as a number.
int argint(int n, int *value) {
  uint first = myproc()->tf->esp + sizeof(void *);

  return fetchint(first + n * sizeof(int), value);
}

// Argument n, as a pointer to `size` bytes.
int argptr(int n, char **pointer, int size) {
  int address;

  if (argint(n, &address) < 0 || size < 0 || !is_user_memory(address, size))
    return -1;
  *pointer = (char *)address;
  return 0;
}

// Argument n, as a string.
int argstr(int n, char **string) {
  int address;

  return argint(n, &address) < 0 ? -1 : fetchstr(address, string);
}

// CALL(fork) is [SYS_fork] = sys_fork: the function goes at the index of its number.
#define CALL(name) [SYS_##name] = sys_##name

static int (*const syscalls[])(void) = {
    // Processes
    CALL(fork), CALL(exec), CALL(exit), CALL(wait), CALL(kill), CALL(getpid), CALL(sbrk),
    CALL(sleep), CALL(uptime),
    // Open files
    CALL(open), CALL(close), CALL(read), CALL(write), CALL(fstat), CALL(dup), CALL(pipe),
    // Names
    CALL(chdir), CALL(mkdir), CALL(mknod), CALL(link), CALL(unlink),
    // The assignment
    CALL(history), CALL(wait2), CALL(set_prio), CALL(yield),
};

void syscall(void) {
  struct proc *p = myproc();
  uint number = p->tf->eax;

  if (number >= NELEM(syscalls) || syscalls[number] == NULL) {
    cprintf("pid %d %s: there is no system call %d\n", p->pid, p->name, number);
    p->tf->eax = -1;
    return;
  }
  p->tf->eax = syscalls[number]();
}
