import assert from 'node:assert/strict';
import { finds, findsNothing, plantedTree, reportOf } from '../../findings/planted';
import { type Edit, edit } from '../../support/tree-edits';
import { go, inCalls, WAIT, WAIT_AND_SIGNAL } from './waiting';

const inTick = (lines: string): Edit =>
  edit('kernel/clock.c', '  ticks++;\n', `  ticks++;\n${lines}\n`);
const PIPE = 'int ends[2]; char c; pipe(ends);';

describe('the finding "hang", when all sleep', () => {
  finds('hang', 'a change with no wakeup', {
    ...go(
      WAIT_AND_SIGNAL,
      ...inCalls(WAIT, 'acquire(&event.lock);\nevent.ready = 1; // HERE\nrelease(&event.lock);'),
    ),
    message: /changed event\.ready at sysproc\.c:\d+, and no wakeup followed for go \(pid 3\)/,
    check: ({ status, stderr }) => {
      assert.equal(status, 124);
      assert.match(stderr, /sh \(pid 2\) and init \(pid 1\) each wait for a child to exit/);
      assert.doesNotMatch(stderr, /Timed out/);
    },
  });
  finds('hang', 'a wakeup on another channel', {
    ...go(
      `${PIPE} if (fork() == 0) { sleep(2); write(ends[1], "x", 1); exit(); } read(ends[0], &c, 1);`,
      edit('kernel/pipe.c', 'wakeup(&pipe->has_writer);', 'wakeup(&pipe->has_reader); // HERE'),
    ),
    message: /woke &pipe->has_reader .* sleeps on &pipe->has_writer/,
  });
  finds('hang', 'an exit that tells no parent', {
    edits: [edit('kernel/proc.c', 'ZOMBIE;\n  notify_parent(self);', 'ZOMBIE; // HERE')],
    commands: ['echo'],
  });
  finds('hang', 'a line that wakes no reader', {
    edits: [edit('kernel/console.c', 'ending;\n  wakeup(&input);', 'ending; // HERE')],
    commands: [''],
  });
  finds('hang', 'a clock that wakes nobody', {
    ...go(
      'sleep(3);',
      edit('kernel/clock.c', '  ticks++;', '  ticks++; // HERE'),
      edit('kernel/clock.c', 'sleeps_on(p, &ticks) && alarm_is_due(p)', '0'),
    ),
  });
  finds('hang', 'a reader that keeps the write end open', {
    ...go(`${PIPE} if (fork() == 0) exit();\nread(ends[0], &c, 1); // HERE`),
    message: /whose write end it still has open as descriptor 4/,
  });
  finds('hang', 'the same, where the current process is read from a variable of the CPU', {
    ...go(
      `${PIPE}\nread(ends[0], &c, 1); // HERE`,
      edit(
        'kernel/pipe.c',
        'pipe->has_writer && !p->killed',
        'pipe->has_writer && !mycpu()->proc->killed',
      ),
    ),
    levels: ['-O0'],
  });
  finds('hang', 'a parent that keeps the write end open', {
    ...go(
      `${PIPE} if (fork() == 0) { close(ends[1]); read(ends[0], &c, 1); exit(); }\nwait(); // HERE`,
    ),
    message: /^go \(pid 4\) waits to read .* go \(pid 3\) still has open/,
  });
  finds(
    'hang',
    'a begin_op with no end_op',
    go('for (;;) uptime();', ...inCalls('begin_op(); // HERE\nif (ticks == -1u) end_op();')),
  );
  finds('hang', 'a sleep that nothing answers', {
    ...go('uptime();', ...inCalls(WAIT.replace('lock);\nrelease', 'lock); // HERE\nrelease'))),
    message: /nothing is left to wake go \(pid 3\) from its sleep on &event/,
  });
  finds('hang', 'an interrupt that is not acknowledged', {
    edits: [
      edit(
        'kernel/trap.c',
        'if (tf->trapno >= T_IRQ0 &&',
        'if (tf->trapno != T_IRQ0 + IRQ_IDE && tf->trapno >= T_IRQ0 &&',
      ),
      edit('kernel/trap.c', 'ideintr();', 'ideintr(); // HERE'),
    ],
    commands: ['ls'],
    message: /disk interrupt .* without calling lapiceoi/,
  });
});

describe('the finding "hang", when a process is never picked', () => {
  finds('hang', 'a scheduler that skips a priority', {
    ...go(
      'uptime(); yield();',
      ...inCalls('myproc()->priority = 7;'),
      edit(
        'kernel/proc.c',
        'if (p->state == RUNNABLE && (best',
        'if (p->state != RUNNABLE)\n continue;\nif (p->priority < 4) // HERE\n if ((best',
      ),
    ),
    message: /go \(pid 3\) is RUNNABLE .* priority is 7/,
  });
  finds('hang', 'a scheduler that looks at too few slots', {
    ...go(
      'if (fork() != 0) wait();',
      edit(
        'kernel/proc.c',
        /FOR_EACH_PROC\(p\) \{\n {4}if \(p->state == RUNNABLE\)/,
        'for (struct proc *p = ptable.proc; p < ptable.proc + 3; p++) {\n if (p->state == RUNNABLE)',
      ),
      edit('kernel/proc.c', 'while (!anyone_ready())', 'while (!anyone_ready()) // HERE'),
    ),
    message: /go \(pid 4\) is RUNNABLE, but the loop .* never looks at it/,
  });
  finds('hang', 'a child that is never made RUNNABLE', {
    ...go(
      'if (fork() != 0) wait();',
      edit(
        'kernel/proc.c',
        'launch(child, parent);',
        'if (pid < 4) launch(child, parent); else child->parent = parent;',
      ),
      edit('kernel/proc.c', '*child = allocproc();', '*child = allocproc(); // HERE'),
    ),
    message: /has been EMBRYO since fork\(\)/,
  });
});

describe('the finding "hang", when the kernel loops with interrupts off', () => {
  finds('hang', 'a wait for a flag with a lock held', {
    ...go(
      'uptime();',
      ...inCalls('acquire(&event.lock);\nwhile (!event.ready) // HERE\n mycpu();'),
    ),
    check: ({ stderr }) => assert.match(stderr, /It holds event\.lock/),
  });
  finds('hang', 'a wait for the clock with its lock held', {
    ...go(
      'uptime();',
      ...inCalls(
        'acquire(&tickslock); uint until = ticks + 2;\nwhile (*(volatile uint *)&ticks < until) {} // HERE',
      ),
    ),
    flags: ['--cpus', '4'],
  });
  finds('hang', 'a loop that counts', {
    ...go('uptime();', ...inCalls('pushcli();\nfor (;;) event.ready++; // HERE')),
    flags: ['--cpus', '1'],
    message: /nothing can end the loop/,
  });
  finds('hang', 'a loop that may only be slow, at a time-out', {
    ...go(
      'uptime();',
      ...inCalls('pushcli();\nwhile (++event.ready != -1) event.ready &= 0xffff; // HERE'),
    ),
    flags: ['--cpus', '1', '--timeout', '6'],
    levels: ['-O2'],
    check: ({ stderr }) => assert.match(stderr, /not proven/),
  });
});

describe('a run that is only quiet', () => {
  findsNothing('a long sleep', go('sleep(1500);'));
  findsNothing(
    "a fork's own timer queue",
    go(
      'uptime();',
      ...inCalls(
        `extern int countdown; acquire(&ptable.lock); countdown = 300;
         while (countdown) sleep(&countdown, &ptable.lock);
         release(&ptable.lock);`,
      ),
      edit('kernel/clock.c', 'uint ticks;', 'uint ticks; int countdown;'),
      inTick(
        'if (countdown && --countdown == 0) FOR_EACH_PROC(p) if (sleeps_on(p, &countdown)) wake(p);',
      ),
    ),
  );
  findsNothing(
    'an alarm that ends a read',
    go(
      `${PIPE} read(ends[0], &c, 1);`,
      inTick(
        'if (ticks % 256 == 0) FOR_EACH_PROC(p) if (p->pid == 3) { p->killed = true; wake(p); }',
      ),
    ),
  );
  findsNothing(
    'a scheduler that holds a process back until a slow counter says so',
    go(
      'uptime(); yield();',
      ...inCalls('myproc()->priority = 7;'),
      edit('kernel/clock.c', 'uint ticks;', 'uint ticks; volatile uint period;'),
      inTick('period = ticks >> 8;'),
      edit(
        'kernel/proc.c',
        /p->state == RUNNABLE/g,
        'p->state == RUNNABLE && (p->priority != 7 || period > 0)',
      ),
      edit('kernel/proc.c', '// Scheduling\n', 'extern volatile uint period;\n'),
    ),
  );
  findsNothing('a long loop with interrupts off', {
    ...go(
      'uptime();',
      ...inCalls('acquire(&tickslock); while (++event.ready < 350000000) {} release(&tickslock);'),
    ),
    levels: ['-O2'],
  });
  findsNothing('other CPUs that are put to rest', {
    ...go(
      'sleep(100);',
      edit(
        'kernel/proc.c',
        '  for (;;) {\n    sti();',
        '  while (cpuid() > 1) asm volatile("hlt");\n  for (;;) {\n    sti();',
      ),
      edit('kernel/ide.c', 'ncpu - 1', '0'),
    ),
    flags: ['--cpus', '4'],
    levels: ['-O0'],
  });

  const timesOutQuietly = async (command: string, ...edits: Edit[]): Promise<string> => {
    const tree = plantedTree('-O2', ...edits);
    const { findings, stderr } = await reportOf(['run', tree, '-c', command, '--timeout', '3']);
    assert.deepEqual(findings, [], stderr);
    assert.match(stderr, /Timed out/);
    return stderr;
  };
  it('says who waits for input', async () => {
    assert.match(await timesOutQuietly('cat | wc'), /^cat \(pid \d+\) is waiting for input\.$/m);
  });
  it("knows a fork's own way of waiting for a key", async () => {
    const { edits } = go(
      'uptime();',
      ...inCalls(`extern int pressed; ${WAIT.replace('&event,', '&pressed,')}`),
      edit(
        'kernel/console.c',
        'void consoleintr(void) {',
        'int pressed;\nvoid consoleintr(void) {\nwakeup(&pressed);',
      ),
    );
    assert.match(await timesOutQuietly('go', ...edits), /go \(pid 3\) is waiting for input/);
  });
  it('lets a kernel poll the keyboard', async () => {
    const polls = inCalls('pushcli(); while (inb(0x64) != 0xaa) {}');
    const { edits } = go(
      'uptime();',
      ...polls,
      edit('kernel/sysproc.c', '"proc.h"', '"proc.h"\n#include "x86.h"'),
    );
    await timesOutQuietly('go', ...edits);
  });
  it('lets a program spin', async () => {
    await timesOutQuietly('go', ...go('for (;;);').edits);
  });
});
