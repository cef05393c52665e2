#include "sleeplock.h"
#include "defs.h"
#include "proc.h"

void initsleeplock(struct sleeplock *lock, const char *name) {
  *lock = (struct sleeplock)SLEEPLOCK(name);
}

void acquiresleep(struct sleeplock *lock) {
  acquire(&lock->guard);
  lock->waiters++;
  while (lock->holder != NULL)
    sleep(lock, &lock->guard);
  lock->waiters--;
  lock->holder = myproc();
  release(&lock->guard);
}

void releasesleep(struct sleeplock *lock) {
  acquire(&lock->guard);
  if (lock->holder != myproc())
    panic("releasesleep: this process does not hold the lock");
  lock->holder = NULL;
  if (lock->waiters > 0)
    wakeup(lock);
  release(&lock->guard);
}
