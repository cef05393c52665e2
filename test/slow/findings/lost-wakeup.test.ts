import assert from 'node:assert/strict';
import { finds, findsNothing } from '../../findings/planted';
import { edit } from '../../support/tree-edits';
import { DAWDLE, go, inCalls, SIGNAL, WAIT, WAIT_AND_SIGNAL } from './waiting';

const PAUSE = 'sleep_ticks(5);';
const SPIN = 'for (volatile int i = 0; i < 8000000; i++) continue;';
const LEAKY_WAIT = `acquire(&event.lock);
while (!event.ready) {
  release(&event.lock); // HERE
  ${PAUSE}
  acquire(&event.lock);
  sleep(&event, &event.lock);
}
release(&event.lock);`;

describe('the finding "lost-wakeup"', () => {
  finds('lost-wakeup', "a pipe's lock let go between the test and the sleep", {
    ...go(
      `int ends[2]; char c; pipe(ends);
       if (fork() == 0) { sleep(2); write(ends[1], "x", 1); exit(); }
       read(ends[0], &c, 1);`,
      edit(
        'kernel/pipe.c',
        '!p->killed)\n    sleep(&pipe->has_writer, &pipe->lock);',
        `!p->killed) {\n release(&pipe->lock); // HERE\n ${SPIN}\n acquire(&pipe->lock);
         sleep(&pipe->has_writer, &pipe->lock); // ALSO\n}`,
      ),
      edit('kernel/pipe.c', 'wakeup(&pipe->has_writer);', 'wakeup(&pipe->has_writer); // ALSO'),
    ),
    message: /^piperead\(\) released the lock at pipe\.c:\d+ after pipe->count was tested/,
    check: ({ status }) => assert.equal(status, 124),
  });

  finds('lost-wakeup', 'a test made before the lock is taken', {
    ...go(
      WAIT_AND_SIGNAL,
      ...inCalls(
        `if (!event.ready) { // HERE
           ${DAWDLE}
           acquire(&event.lock);
           sleep(&event, &event.lock); // ALSO
           release(&event.lock);
         }`,
        SIGNAL,
      ),
    ),
    flags: ['--cpus', '1'],
    message: /tested event\.ready at sysproc\.c:\d+ without holding a lock/,
  });

  finds(
    'lost-wakeup',
    'a sleep() that releases the lock too early',
    go(
      WAIT_AND_SIGNAL,
      ...inCalls(WAIT, SIGNAL),
      edit(
        'kernel/proc.c',
        '    acquire(&ptable.lock);\n    release(lock);',
        `if (lock->name[0] == 'e') {\n release(lock); // HERE\n ${SPIN}\n acquire(&ptable.lock);
         } else { acquire(&ptable.lock); release(lock); }`,
      ),
    ),
  );

  finds('lost-wakeup', 'a waker that does not take the lock', {
    ...go(
      'if (fork() == 0) { for (volatile int i = 0; i < 1000000; i++); getpid(); exit(); } uptime();',
      ...inCalls(
        `acquire(&event.lock);
         while (!event.ready) {
           ${SPIN}
           sleep(&event, &event.lock);
         }
         release(&event.lock);`,
        'event.ready = 1; // HERE\nwakeup(&event); // ALSO',
      ),
    ),
    message: /without the lock that the sleeper held/,
  });

  finds(
    'lost-wakeup',
    'a wait() that lets a child exit unseen',
    go(
      'if (fork() == 0) { sleep(2); exit(); } wait();',
      edit(
        'kernel/proc.c',
        '    sleep(self, &ptable.lock);',
        `if (self->pid > 2) {\n release(&ptable.lock); // HERE\n ${SPIN}\n acquire(&ptable.lock);\n}
         sleep(self, &ptable.lock); // ALSO`,
      ),
    ),
  );

  finds('lost-wakeup', 'a process lost while another runs on, at a time-out', {
    ...go(
      'if (fork() == 0) { uptime(); exit(); } sleep(2); getpid(); for (;;);',
      ...inCalls(LEAKY_WAIT.replace(PAUSE, SPIN), SIGNAL),
    ),
    flags: ['--timeout', '3'],
    levels: ['-O2'],
  });

  finds('lost-wakeup', 'a process lost in the background, under --sanitize', {
    ...go(
      'if (fork() == 0) { uptime(); exit(); } sleep(2); getpid(); sleep(10);',
      ...inCalls(LEAKY_WAIT, SIGNAL),
    ),
    flags: ['--sanitize', '--ignore', 'race'],
    levels: ['-O0'],
  });

  findsNothing('a sleeper that lets the lock go, and tests again', {
    ...go(
      'if (fork() == 0) { uptime(); exit(); } sleep(2); getpid(); sleep(10);',
      ...inCalls(
        `static int stage;
         acquire(&event.lock);
         if (!event.ready) { release(&event.lock); ${PAUSE} acquire(&event.lock); }
         while (*(volatile int *)&stage == 0)
           sleep(&event, &event.lock);
         release(&event.lock);`,
        SIGNAL,
      ),
    ),
    flags: ['--sanitize', '--ignore', 'race'],
  });
});
