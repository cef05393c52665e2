import { withProbe } from '../../findings/lock-probe';
import { finds, findsNothing, type Variant } from '../../findings/planted';
import { edit } from '../../support/tree-edits';

const sanitized = (kernelCode: string, main: string, cpus = 2): Variant => ({
  ...withProbe(kernelCode, main),
  flags: ['--sanitize', '--ignore', 'race', '--cpus', String(cpus)],
});

/** `nest(x, y)` takes y while it holds x. */
const NEST = '#define nest(x, y) (acquire(x), acquire(y), release(y), release(x))\n';

const OWN_LOCK = `uint first, second;
__attribute__((noinline)) void own_lock(uint *word) {
  while (!__sync_bool_compare_and_swap(word, 0, 1)) {}
}
__attribute__((noinline)) void own_unlock(uint *word) {
  __atomic_store_n(word, 0, __ATOMIC_RELEASE);
}
`;

describe('the finding "lock-order"', () => {
  finds('lock-order', 'an inversion against the timer, on one CPU', {
    ...sanitized(
      `int probe(int n) {
  acquire(&ptable.lock); // ALSO
  acquire(&tickslock); // HERE
  release(&tickslock);
  release(&ptable.lock);
  return 0;
}`,
      'probe(0); sleep(2);',
      1,
    ),
    message: /^probe\(\) takes tickslock at .* holds ptable.lock, but clock_tick\(\), in the timer/,
  });
  finds(
    'lock-order',
    'a cycle of three, through a call',
    sanitized(
      `${NEST}__attribute__((noinline)) void touch(void) {
  acquire(&a);
  release(&a);
}
int probe(int n) {
  nest(&a, &b); // ALSO
  nest(&b, &c); // ALSO
  acquire(&c);
  touch(); // HERE
  release(&c);
  return 0;
}`,
      'probe(0);',
    ),
  );
  finds(
    'lock-order',
    'two sleep locks',
    sanitized(
      `int probe(int n) {
  acquiresleep(&s);
  acquiresleep(&t); // ALSO
  releasesleep(&s);
  sleep_ticks(1);
  acquiresleep(&s); // HERE
  releasesleep(&s);
  releasesleep(&t);
  return 0;
}`,
      'probe(0);',
    ),
  );
  finds('lock-order', "locks of a student's own making", {
    ...sanitized(
      `${OWN_LOCK}int probe(int n) {
  own_lock(&first);
  own_lock(&second); // ALSO
  own_unlock(&first);
  own_lock(&first); // HERE
  own_unlock(&first);
  own_unlock(&second);
  return 0;
}`,
      'probe(0);',
    ),
    message: /^probe\(\) takes first at .* while it holds second/,
  });
  const interruptible = sanitized(
    `${OWN_LOCK}void on_tick(void) {
  own_lock(&first); // ALSO
  own_unlock(&first);
}
int probe(int n) {
  own_lock(&first); // HERE
  own_unlock(&first);
  return 0;
}`,
    'probe(0); sleep(3);',
  );
  finds('lock-order', 'a lock of the timer that is held with interrupts on', {
    ...interruptible,
    edits: [
      ...interruptible.edits,
      edit('kernel/clock.c', '  ticks++;', '  ticks++;\n  void on_tick(void);\n  on_tick();'),
    ],
    message: /with interrupts on, but on_tick\(\) takes it in the timer interrupt/,
  });

  finds(
    'lock-order',
    'a brief sti() with tickslock held',
    sanitized(
      `int probe(int n) {
  acquire(&tickslock); // HERE
  sti();
  int now = ticks; // ALSO
  cli();
  release(&tickslock);
  return now;
}`,
      'probe(0); sleep(3);',
    ),
  );

  findsNothing(
    'inversions under a common lock, by a try, in a reused page, and of a counter',
    sanitized(
      `${NEST}struct spinlock d = SPINLOCK("d"), e = SPINLOCK("e");
int references;
__attribute__((noinline)) bool try_acquire(struct spinlock *lock) {
  pushcli();
  if (__atomic_exchange_n(&lock->locked, 1, __ATOMIC_ACQUIRE) != 0) {
    popcli();
    return false;
  }
  lock->cpu = mycpu();
  return true;
}
int probe(int n) {
  acquire(&c);
  nest(&a, &b);
  nest(&b, &a);
  release(&c);

  nest(&d, &e);
  acquire(&e);
  if (try_acquire(&d))
    release(&d);
  release(&e);

  struct spinlock *fresh = kalloc();
  initlock(fresh, "fresh");
  if (n) nest(fresh, &tickslock); else nest(&tickslock, fresh);
  kfree(fresh);

  if (n) acquire(&d);
  __sync_fetch_and_add(&references, 1);
  if (!n) acquire(&d);
  __sync_fetch_and_sub(&references, 1);
  release(&d);
  return 0;
}`,
      'probe(0); probe(1); probe(0);',
    ),
  );
});
