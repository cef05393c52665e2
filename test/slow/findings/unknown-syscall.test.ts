import assert from 'node:assert/strict';
import { finds, findsNothing, program } from '../../findings/planted';
import { type Edit, edit } from '../../support/tree-edits';

const number = (name: string, value: number): Edit =>
  edit('kernel/syscall.h', '#define SYS_fork', `#define SYS_${name} ${value}\n#define SYS_fork`);
const stub = (name: string): Edit =>
  edit('user/usys.S', 'SYSCALL(yield)', `SYSCALL(yield)\nSYSCALL(${name})`);
const beforeTable = (code: string): Edit =>
  edit('kernel/syscall.c', '// CALL(fork) is', `${code}\n// CALL(fork) is`);
const silent = edit('kernel/syscall.c', /^ *cprintf\("pid %d %s: there is no.*\n/m, '');
const GREET = 'int sys_greet(void) { return 1; }';

const callsGreet = program(
  'try',
  `int greet(void);
   int main(void) {
     greet(); // HERE
     exit();
   }`,
);
const RAW_CALL = `
  static inline __attribute__((always_inline)) int raw(int number) {
    asm volatile("int $64" : "+a"(number) : : "memory"); // HERE
    return number;
  }`;

describe('unknown-syscall', () => {
  finds('unknown-syscall', 'a number past the end of the table', {
    edits: [number('greet', 40), stub('greet'), beforeTable(GREET), callsGreet],
    commands: ['try', 'try'],
    message: /^main\(\) called greet\(\) at try\.c:4, .* syscalls\[\] at syscall\.c:\d+ .*, 40\.$/,
    check: ({ findings, status }) => {
      assert.deepEqual([findings.length, status], [1, 0]);
      assert.match(findings[0].details[0], /sys_greet\(\) exists.*\[SYS_greet\] = sys_greet,/);
    },
  });

  finds('unknown-syscall', 'a hole, in a kernel that does not complain', {
    edits: [
      silent,
      edit('kernel/syscall.c', ' CALL(mkdir),', ''),
      program('try', 'int main(void) {\n  mkdir("a"); // HERE\n  exit();\n}'),
    ],
    commands: ['try'],
    message: /called mkdir\(\)/,
  });

  finds('unknown-syscall', 'an entry that has no index, and so follows the last', {
    edits: [
      number('greet', 40),
      stub('greet'),
      beforeTable(GREET),
      edit('kernel/syscall.c', 'CALL(yield),', 'CALL(yield), sys_greet,'),
      callsGreet,
    ],
    commands: ['try'],
    check: ({ findings }) => assert.match(findings[0].details[0], /at index \d+, not 40/),
  });

  finds('unknown-syscall', 'a number with neither stub nor handler', {
    edits: [
      number('greet', 40),
      program('try', `#include "syscall.h"${RAW_CALL}\nint main(void) { raw(SYS_greet); exit(); }`),
    ],
    commands: ['try'],
    check: ({ findings }) => assert.match(findings[0].details[0], /no sys_greet\(\) either/),
  });

  findsNothing('bad numbers that a test makes up', {
    edits: [program('try', `${RAW_CALL}\nint main(void) { raw(0); raw(-1); raw(99); exit(); }`)],
    commands: ['try'],
    check: ({ stdout }) => assert.match(stdout, /no system call 99/),
  });

  findsNothing('a call that is served without the table, and one that is forbidden', {
    edits: [
      number('greet', 40),
      stub('greet'),
      edit(
        'kernel/syscall.c',
        '  if (number >= NELEM(syscalls)',
        `  if (number == SYS_greet) {
             cprintf("hello\\n");
             p->tf->eax = 0;
             return;
           }
           if (number == SYS_mkdir || number >= NELEM(syscalls)`,
      ),
      callsGreet,
    ],
    commands: ['try', 'mkdir a'],
    check: ({ stdout }) => assert.match(stdout, /hello[^]*no system call/),
  });
});
