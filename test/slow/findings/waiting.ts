/** Edits with which the tests of hangs add their own waits to the kernel. */

import { program } from '../../findings/planted';
import { type Edit, edit } from '../../support/tree-edits';

/** Runs some lines in `uptime` and others in `getpid`. They share a flag and its lock. */
export const inCalls = (uptime: string, getpid = ''): Edit[] => [
  edit(
    'kernel/sysproc.c',
    'int sys_fork(void) {',
    'struct {\n struct spinlock lock;\n volatile int ready;\n} event = {.lock = SPINLOCK("event")};\n' +
      'int sys_fork(void) {',
  ),
  edit('kernel/sysproc.c', 'int sys_uptime(void) {\n', `int sys_uptime(void) {\n${uptime}\n`),
  edit('kernel/sysproc.c', 'int sys_getpid(void) {\n', `int sys_getpid(void) {\n${getpid}\n`),
];

/** The command `go`, which runs these lines. */
export const go = (body: string, ...edits: Edit[]): { edits: Edit[]; commands: string[] } => ({
  edits: [...edits, program('go', `int main(void) {\n${body}\nexit();\n}\n`)],
  commands: ['go'],
});

/** A parent calls `uptime`, and a tick or two later its child calls `getpid`. */
export const WAIT_AND_SIGNAL = 'if (fork() == 0) { sleep(2); getpid(); exit(); } uptime(); wait();';

export const WAIT = `acquire(&event.lock);
while (!event.ready)
  sleep(&event, &event.lock);
release(&event.lock);`;

export const SIGNAL = `acquire(&event.lock);
event.ready = 1;
wakeup(&event); // ALSO
release(&event.lock);`;

/** Lets some ticks pass, in which other processes run. */
export const DAWDLE =
  'for (uint until = ticks + 4; *(volatile uint *)&ticks < until;) sleep_ticks(1);';
