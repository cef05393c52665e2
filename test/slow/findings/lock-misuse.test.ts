import { withProbe } from '../../findings/lock-probe';
import { finds, findsNothing } from '../../findings/planted';
import { edit } from '../../support/tree-edits';

const THEN_SLEEP = 'probe(1); sleep(2);';

describe('the finding "lock-misuse"', () => {
  finds('lock-misuse', 'a return from a loop with ptable.lock held', {
    edits: [
      edit(
        'kernel/proc.c',
        /acquire\(&ptable.lock\);(\n.*\n.*p->pid != pid[^]*?)result = 0;/,
        'acquire(&ptable.lock); // HERE$1return 0; // ALSO',
      ),
    ],
    commands: ['kill 2'],
    message:
      /^kill\(\) took ptable.lock at proc.c:\d+ and returned at line \d+ without releasing it.$/,
  });
  finds(
    'lock-misuse',
    'one of several like returns that skips the release',
    withProbe(
      `int probe(int n) {
  if (n < 0)
    return -1;
  acquire(&a); // HERE
  if (n == 7) {
    release(&a);
    return -1;
  }
  if (ticks + n > 0)
    return -1; // ALSO
  if (myproc()->pid == 9)
    return -1;
  release(&a);
  return 0;
}`,
      THEN_SLEEP,
    ),
  );
  finds('lock-misuse', "a pipe's lock that is kept after a sleep", {
    edits: [
      edit(
        'kernel/pipe.c',
        /acquire\(&pipe->lock\);(\n {2}while \(n > 0.*\n.*\n)/,
        'acquire(&pipe->lock); // HERE$1  if (pipe->count == 0)\n    return 0; // ALSO\n',
      ),
    ],
    commands: ['forktest | wc'],
    message: /^piperead\(\) took a pipe's lock/,
  });
  finds('lock-misuse', 'a helper that is inlined, behind a wrapper', {
    ...withProbe(
      `static void lock(void) {
  acquire(&a);
}
static void unlock(void) {
  release(&a);
}
static int count(int n) {
  lock(); // HERE
  if (n == 1)
    return 5; // ALSO
  unlock();
  return ticks;
}
int probe(int n) {
  cprintf("%d\\n", count(n));
  return 0;
}`,
      THEN_SLEEP,
    ),
    message: /^count\(\) took a at/,
  });
  finds('lock-misuse', 'a call of wakeup() with ptable.lock held', {
    ...withProbe(
      `int probe(int n) {
  acquire(&ptable.lock); // HERE
  wakeup(&a); // ALSO
  release(&ptable.lock);
  return 0;
}`,
      'probe(1);',
    ),
    message: /still held it when it called wakeup\(\) at line \d+, which takes it too/,
  });
  finds('lock-misuse', 'a lock that is taken twice, in a kernel with DWARF 2', {
    commands: ['kill 2'],
    edits: [
      edit('Makefile', ' -g -fno', ' -fvar-tracking -fvar-tracking-assignments -gdwarf-2 -fno'),
      edit(
        'kernel/proc.c',
        /int result = -1;\n/,
        '$&  acquire(&tickslock); // HERE\n  acquire(&tickslock); // ALSO\n',
      ),
    ],
    message: /and again at line \d+ without releasing it in between/,
  });
  finds('lock-misuse', 'a spinlock that is held across a sleep', {
    ...withProbe(
      `int probe(int n) {
  static struct spinlock own;
  acquire(&own); // HERE
  sleep_ticks(n); // ALSO
  release(&own);
  return 0;
}`,
      'probe(1);',
    ),
    message: /called sleep_ticks\(\) at line \d+, which gave up the CPU/,
  });
  finds('lock-misuse', 'a lock that is released twice', {
    ...withProbe(
      `int probe(int n) {
  acquire(&a);
  if (n == 1) {
    release(&a); // ALSO
    cprintf("one\\n");
  }
  release(&a); // HERE
  return 0;
}`,
      'probe(1);',
    ),
    message: /released a at sysproc.c:\d+, and again at line/,
  });
  finds('lock-misuse', 'a sleep without its lock', {
    ...withProbe('int probe(int n) {\n  sleep(&b, &a); // HERE\n  return 0;\n}', 'probe(1);'),
    message: /called sleep\(\) at sysproc.c:\d+ without holding a\./,
  });
  finds('lock-misuse', 'a pushcli() that has no popcli()', {
    ...withProbe(
      `int probe(int n) {
  pushcli(); // HERE
  if (n == 1)
    return -1; // ALSO
  popcli();
  return 0;
}`,
      THEN_SLEEP,
    ),
  });
  finds('lock-misuse', 'a popcli() under a lock', {
    ...withProbe(
      'int probe(int n) {\n  acquire(&a);\n  popcli(); // HERE\n  release(&a);\n  return 0;\n}',
      'probe(1);',
    ),
  });
  finds('lock-misuse', 'a lock that was never initialised', {
    ...withProbe(
      `int probe(int n) {
  struct spinlock *lock = kalloc();
  memset(lock, 5, sizeof(*lock));
  acquire(lock); // HERE
  release(lock);
  return 0;
}`,
      'probe(1);',
    ),
  });
  finds('lock-misuse', 'a missing iunlock()', {
    edits: [
      edit(
        'kernel/sysfile.c',
        /ilock\(ip\);(\n {2}bool is_dir.*\n)/,
        'ilock(ip); // HERE$1  if (!is_dir)\n    return false; // ALSO\n',
      ),
    ],
    commands: ['cd ls', 'ls'],
    message: /^change_directory\(\) took the lock of inode \d+ at/,
  });
  finds('lock-misuse', 'a missing brelse()', {
    edits: [
      edit(
        'kernel/inode.c',
        /(b = bread_inode\(ip->inum, &dinode\);)([^]*?log_write\(b\);\n) {2}brelse\(b\);\n}/,
        '$1 // HERE$2}',
      ),
    ],
    commands: ['mkdir d'],
    message: /^iupdate\(\) took the lock of disk block \d+ at/,
  });
  finds('lock-misuse', 'an exit with a sleep lock held, while the shell goes on', {
    ...withProbe(
      'int probe(int n) {\n  acquiresleep(&s); // HERE\n  return 0;\n}',
      'if (fork() == 0) { probe(1); exit(); } wait(); if (fork() == 0) probe(1); else sleep(30);',
    ),
    message: /and go \(pid 4\) exited without releasing it/,
  });
  finds('lock-misuse', 'a sleep lock that is released by one who does not hold it', {
    ...withProbe('int probe(int n) {\n  releasesleep(&s); // HERE\n  return 0;\n}', 'probe(1);'),
  });
  finds('lock-misuse', 'an inode that stays locked, and that nobody else wants', {
    ...withProbe(
      `int probe(int n) {
  struct inode *ip = namei("/wc");
  ilock(ip); // HERE
  return ip->disk.size; // ALSO
}`,
      'probe(1);',
    ),
    flags: ['--sanitize'],
  });

  findsNothing('a mutex for programs, which is held for long in user mode', {
    ...withProbe(
      `static __attribute__((noinline)) void lock(void) { acquiresleep(&s); }
static __attribute__((noinline)) void unlock(void) { releasesleep(&s); }
int probe(int n) {
  if (n) acquiresleep(&t); else releasesleep(&t);
  if (n) lock(); else unlock();
  return 0;
}`,
      'int child = fork(); probe(1); sleep(30); probe(0); if (child) wait();',
    ),
    flags: ['--sanitize'],
  });
});
