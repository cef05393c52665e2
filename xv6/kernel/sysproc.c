// The system calls about processes, and the assignment's. user/user.h says what each one does.
// These functions check the arguments, and leave the work to others.

#include "defs.h"
#include "proc.h"

int sys_fork(void) {
  return fork();
}

// Fills `words` from an array in the caller's memory: up to MAXARG strings, then a null pointer.
static bool fetch_words(uint array, char *words[MAXARG + 1]) {
  for (int i = 0; i <= MAXARG; i++) {
    int address;
    if (fetchint(array + i * sizeof(char *), &address) < 0)
      return false;
    if (address == 0) {
      words[i] = NULL;
      return true;
    }
    if (fetchstr(address, &words[i]) < 0)
      return false;
  }
  return false;
}

int sys_exec(void) {
  char *words[MAXARG + 1];
  char *path;
  int array;

  bool fetched = argstr(0, &path) == 0 && argint(1, &array) == 0 && fetch_words(array, words);
  return fetched ? exec(path, words) : -1;
}

int sys_kill(void) {
  int pid;

  return argint(0, &pid) < 0 ? -1 : kill(pid);
}

int sys_wait(void) {
  return wait();
}

int sys_exit(void) {
  exit();
}

int sys_getpid(void) {
  return myproc()->pid;
}

int sys_sleep(void) {
  int duration;

  return argint(0, &duration) < 0 ? -1 : sleep_ticks(duration);
}

int sys_uptime(void) {
  return ticks; // One word is read whole, so this needs no lock.
}

int sys_sbrk(void) {
  int old_end = myproc()->sz;
  int bytes;

  return argint(0, &bytes) == 0 && growproc(bytes) ? old_end : -1;
}

// The assignment

// Argument n as a place for a result of `size` bytes, or NULL if it is a bad pointer. That includes
// the null pointer: address 0 does exist, but the program's first instructions are there.
static void *result_arg(int n, int size) {
  char *place;

  return argptr(n, &place, size) < 0 ? NULL : place;
}

int sys_history(void) {
  char *buffer = result_arg(0, INPUT_BUF);
  int id;

  if (argint(1, &id) < 0)
    return -1;
  if (id < 0 || id >= MAX_HISTORY)
    return -2;
  return buffer != NULL && history_get(id, buffer) ? 0 : -1;
}

int sys_wait2(void) {
  int *retime = result_arg(0, sizeof(int));
  int *runtime = result_arg(1, sizeof(int));
  int *stime = result_arg(2, sizeof(int));

  if (retime == NULL || runtime == NULL || stime == NULL)
    return -1;
  return wait2(retime, runtime, stime);
}

int sys_set_prio(void) {
  int priority;

  return argint(0, &priority) < 0 ? -1 : set_prio(priority);
}

int sys_yield(void) {
  yield();
  return 0;
}
