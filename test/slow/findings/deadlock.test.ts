import assert from 'node:assert/strict';
import { withProbe } from '../../findings/lock-probe';
import { finds, findsNothing } from '../../findings/planted';

/** Each of two CPUs takes its first lock, and goes on once the other has its own. */
const CROSSED_SPINLOCKS = `volatile int arrived[2];
static void meet(int n) {
  arrived[n] = 1;
  while (!arrived[!n]) {}
}
int probe(int n) {
  if (n == 0) {
    acquire(&a); // ALSO
    meet(0);
    acquire(&b); // HERE
    cprintf("ab");
  } else {
    acquire(&b); // ALSO
    meet(1);
    acquire(&a); // ALSO
    cprintf("ba%d", n);
  }
  return 0;
}`;

const CROSSED_SLEEP_LOCKS = `int probe(int n) {
  if (n == 0) {
    acquiresleep(&s); // ALSO
    sleep_ticks(3);
    acquiresleep(&t); // HERE
    cprintf("st");
  } else {
    acquiresleep(&t); // ALSO
    sleep_ticks(2);
    acquiresleep(&s); // ALSO
    cprintf("ts%d", n);
  }
  releasesleep(&s);
  releasesleep(&t);
  return 0;
}`;

describe('the finding "deadlock"', () => {
  finds('deadlock', 'two CPUs and two spinlocks', {
    ...withProbe(CROSSED_SPINLOCKS, 'probe(fork() == 0);'),
    flags: ['--cpus', '2'],
    message: /^probe\(\) holds a and waits for b at .*, while probe\(\) holds b and waits for a at/,
  });
  finds('deadlock', "two CPUs and two locks of a student's own making", {
    ...withProbe(
      `uint words[2];
volatile int arrived[2];
int probe(int n) {
  pushcli();
  while (__sync_lock_test_and_set(&words[n], 1)) {} // ALSO
  arrived[n] = 1;
  while (!arrived[!n]) {}
  while (__sync_lock_test_and_set(&words[!n], 1)) {} // HERE
  words[0] = words[1] = 0;
  popcli();
  return 0;
}`,
      'probe(fork() == 0);',
    ),
    flags: ['--cpus', '2', '--ignore', 'race'],
  });
  finds('deadlock', 'two CPUs of four, while the others go on', {
    ...withProbe(
      CROSSED_SPINLOCKS.replace(
        'int probe(int n) {',
        '$&\n  for (pushcli(); cpuid() == 0; pushcli()) { popcli(); yield(); }',
      ),
      'if (fork() == 0) probe(fork() == 0); else sleep(40);',
    ),
    flags: ['--cpus', '4'],
    check: ({ status }) => assert.equal(status, 0),
  });
  finds('deadlock', 'two processes and two sleep locks', {
    ...withProbe(CROSSED_SLEEP_LOCKS, 'probe(fork() == 0);'),
    flags: ['--cpus', '1'],
  });
  finds('deadlock', 'background jobs, while the rest goes on', {
    ...withProbe(CROSSED_SLEEP_LOCKS, 'if (fork() == 0) probe(fork() == 0); else sleep(30);'),
    check: ({ status }) => assert.equal(status, 0),
  });
  finds('deadlock', 'an inode that is locked twice', {
    ...withProbe(
      `int probe(int n) {
  struct inode *root = namei("/");
  ilock(root); // ALSO
  struct inode *ip = iget(root->inum);
  ilock(ip); // HERE
  iunlock(root);
  return 0;
}`,
      'probe(0);',
    ),
    message: /waits at sysproc.c:\d+ for the lock of inode 1, which go \(pid 3\) itself took/,
  });

  findsNothing('long waits for a sleep lock whose holder sleeps', {
    ...withProbe(
      'int probe(int n) { acquiresleep(&s); sleep_ticks(n); releasesleep(&s); return 0; }',
      'fork(); fork(); probe(40); while (wait() > 0) {}',
    ),
  });
});
