import assert from 'node:assert/strict';
import { finds, findsNothing, program, type Report, type Variant } from '../../findings/planted';
import { type Edit, edit } from '../../support/tree-edits';

/** Three processes that each do something some times, and so on both CPUs at once. */
const crowd = (statement: string, times = 20): Edit =>
  program(
    'go',
    `int main(void) {
      for (int child = 0; child < 3; child++) {
        if (fork() != 0)
          continue;
        for (int i = 0; i < ${times}; i++) {
          ${statement}
          if (i % 8 == 0)
            sleep(1);
        }
        exit();
      }
      while (wait() > 0) {}
      exit();
    }`,
  );

const sanitized = (edits: readonly Edit[], cpus = 2): Variant => ({
  edits,
  commands: ['go'],
  flags: ['--sanitize', '--cpus', String(cpus)],
});

/** Puts declarations before `sys_getpid` and statements into it, and calls it from a crowd. */
const inGetpid = (declarations: string, statements: string): Edit[] => [
  edit(
    'kernel/sysproc.c',
    'int sys_getpid(void) {\n',
    `${declarations}\nint sys_getpid(void) {\n${statements}\n`,
  ),
  crowd('getpid();'),
];

const atEachTick = (declarations: string, statements: string): Edit =>
  edit(
    'kernel/clock.c',
    'void clock_tick(void) {\n',
    `${declarations}\nvoid clock_tick(void) {\n${statements}\n`,
  );

function isToldOnce({ findings, status, stderr }: Report): void {
  assert.deepEqual({ count: findings.length, status }, { count: 1, status: 1 }, stderr);
}

function findsRace(name: string, variant: Variant, message: RegExp): void {
  finds('race', name, { ...variant, message, check: isToldOnce });
}

describe('the finding "race"', () => {
  for (const cpus of [1, 2]) {
    findsRace(
      `a counter with no lock, with --cpus ${cpus}`,
      sanitized(inGetpid('int calls;', 'calls++; // HERE'), cpus),
      /^sys_getpid\(\) updates calls at sysproc\.c:\d+ with no lock held, while another process can be doing the same\.$/,
    );
  }
  findsRace(
    'a volatile counter with no lock',
    sanitized(inGetpid('volatile int calls;', 'calls++; // HERE')),
    /updates calls/,
  );
  findsRace(
    'a table of counts, in which every slot races',
    sanitized([
      edit('kernel/syscall.c', 'void syscall(void) {', 'uint counts[32];\nvoid syscall(void) {'),
      edit('kernel/syscall.c', '  p->tf->eax = syscalls[', 'counts[number]++; // HERE\n$&'),
      crowd('getpid(); uptime();'),
    ]),
    /^syscall\(\) updates counts\[\d+\]/,
  );
  findsRace(
    'a pid that is taken after the lock is released',
    sanitized([
      edit('kernel/proc.c', 'p->pid = ++last_pid;', ''),
      edit('kernel/proc.c', '      return p;', 'p->pid = ++last_pid; // HERE\nreturn p;'),
      crowd('if (fork() == 0) { exit(); } wait();', 2),
    ]),
    /^allocproc\(\) updates last_pid/,
  );
  findsRace(
    "a file's count of references, raised without the lock",
    sanitized([
      edit('kernel/file.c', 'add_references(f, 1);', 'f->ref++; // HERE'),
      crowd('close(dup(1));'),
    ]),
    /^filedup\(\) updates ftable\.files\[\d+\]\.ref .* holding ftable\.lock\.$/,
  );
  findsRace(
    'a tick that is counted before the locks are taken',
    sanitized([
      edit('kernel/clock.c', '  ticks++;\n', ''),
      atEachTick('', 'ticks++; // HERE'),
      crowd('sleep(1);', 4),
    ]),
    /^clock_tick\(\) updates ticks .* with no lock held, .* reads it/,
  );
  findsRace(
    "a pipe's count, changed after the lock is released",
    sanitized([
      edit(
        'kernel/pipe.c',
        / {2}for \(; done < n && pipe->count > 0[^]*?\n {2}}\n/,
        `int count = min(n, pipe->count);
        for (; done < count; pipe->first = (pipe->first + 1) % PIPESIZE)
          to[done++] = pipe->ring[pipe->first];
        release(&pipe->lock);
        pipe->count -= count; // HERE
        acquire(&pipe->lock);\n`,
      ),
      program(
        'go',
        `int main(void) {
          int ends[2];
          char bytes[8] = {0};
          pipe(ends);
          int pid = fork();
          for (int i = 0; i < 200; i++)
            pid ? write(ends[1], bytes, 8) : read(ends[0], bytes, 8);
          wait();
          exit();
        }`,
      ),
    ]),
    /^piperead\(\) updates pipe->count .* holding a pipe's lock\.$/,
  );
  findsRace(
    'a system call against the timer, on one CPU',
    sanitized(
      [
        ...inGetpid('extern int events;', 'if (myproc()->pid == 4)\n events++; // HERE'),
        atEachTick('int events;', 'events++; // ALSO'),
      ],
      1,
    ),
    /while an interrupt handler can be in clock_tick\(\)/,
  );
  findsRace(
    'a variable under two different locks',
    sanitized([
      ...inGetpid(
        'extern int events; struct spinlock mine = SPINLOCK("mine");',
        'acquire(&mine);\n events++; // HERE\n release(&mine);',
      ),
      edit('kernel/clock.c', 'uint ticks;', 'uint ticks; int events;'),
      edit('kernel/clock.c', '  ticks++;', '  ticks++;\n events++; // ALSO'),
    ]),
    /holding mine, .* holding .*tickslock/,
  );
  findsRace(
    'a shared buffer, filled through a helper',
    sanitized([
      ...inGetpid('char last_name[16];', 'strcpy(last_name, myproc()->name); // HERE').slice(0, 1),
      crowd('for (int j = 0; j < 500; j++) getpid();'),
    ]),
    /^sys_getpid\(\) writes last_name\[\d+\]/,
  );

  const fair = (name: string, declarations: string, statements: string, cpus = 2): void =>
    findsNothing(name, sanitized(inGetpid(declarations, statements), cpus));
  fair('an atomic counter', 'int calls;', '__sync_fetch_and_add(&calls, 1);');
  fair(
    "a student's own lock, held with interrupts on and across a yield",
    'int busy, calls;',
    `while (__sync_lock_test_and_set(&busy, 1)) yield();
    calls++; yield(); calls++;
    __sync_lock_release(&busy);`,
  );
  fair(
    'a ticket lock',
    'struct { uint next; volatile uint serving; } queue; int calls;',
    `pushcli();
    uint ticket = __sync_fetch_and_add(&queue.next, 1);
    while (queue.serving != ticket) {}
    calls++;
    __sync_synchronize();
    queue.serving++;
    popcli();`,
  );
  fair(
    'data that is published by an atomic store',
    'int ready, answer, claimed;',
    `if (__atomic_load_n(&ready, __ATOMIC_ACQUIRE))
      return answer;
    if (__sync_bool_compare_and_swap(&claimed, 0, 1)) {
      answer = 42;
      __atomic_store_n(&ready, 1, __ATOMIC_RELEASE);
    }`,
  );
  fair(
    'a semaphore',
    'struct spinlock guard = SPINLOCK("guard"); int tokens = 1, calls;',
    `acquire(&guard); while (tokens == 0) sleep(&tokens, &guard); tokens--; release(&guard);
    calls++; yield(); calls++;
    acquire(&guard); tokens++; wakeup(&tokens); release(&guard);`,
  );
  fair(
    'a count for each CPU, and one for each process',
    'int by_cpu[NCPU], by_slot[NPROC];',
    'pushcli(); by_cpu[cpuid()]++; popcli(); by_slot[myproc() - ptable.proc]++;',
    4,
  );
  findsNothing(
    'interrupts turned off against the timer, on one CPU',
    sanitized(
      [
        ...inGetpid('extern int events;', 'pushcli(); events++; popcli();'),
        atEachTick('int events;', 'events++;'),
      ],
      1,
    ),
  );
});
