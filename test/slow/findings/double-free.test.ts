import assert from 'node:assert/strict';
import { finds, program } from '../../findings/planted';
import { edit } from '../../support/tree-edits';
import { CHURN, inKill, JUNK_FILL, LIST_FOR_EACH_CPU, QUEUE, SANITIZE } from './allocators';

const STACK_FREED_TWICE = [
  edit(
    'kernel/proc.c',
    '      freeproc(child);\n      break',
    '      kfree(child->kstack); // ALSO\n$&',
  ),
  edit('kernel/proc.c', '  kfree(p->kstack);', '$& // HERE'),
  edit('kernel/proc.c', 'kstack = kalloc();', '$& // ALSO'),
];

describe('double-free', () => {
  finds('double-free', 'a kernel stack that wait and its helper both free', {
    edits: STACK_FREED_TWICE,
    commands: ['echo'],
    flags: SANITIZE,
    message: /^freeproc\(\) freed a page at proc.c:\d+ that wait2\(\) had already freed at proc.c/,
  });

  finds('double-free', 'an address space that is freed twice, and filled with junk', {
    edits: [JUNK_FILL, edit('kernel/exec.c', '    freevm(image.pgdir);', '$& // ALSO\n$& // HERE')],
    commands: ['README'],
    flags: SANITIZE,
    check: ({ findings }) =>
      assert.deepEqual(
        findings.map(({ kind }) => kind),
        ['double-free', 'panic'],
      ),
  });

  finds('double-free', 'a page table that freevm frees twice', {
    edits: [
      edit('kernel/vm.c', '    kfree(table);', '$& // ALSO\n    kfree(target_of(*pde)); // HERE'),
    ],
    commands: ['echo'],
    flags: SANITIZE,
  });

  finds('double-free', 'a page that has another owner by the second free', {
    edits: [
      inKill(`  static char *volatile old, *volatile fresh;
  if (pid == 91) kfree(old = kalloc()); // ALSO
  if (pid == 92) fresh = kalloc(); // ALSO
  if (pid == 93) kfree(old); // HERE
  if (pid == 94) fresh[100] = 1;`),
    ],
    commands: ['kill 91 92 93 94'],
    flags: SANITIZE,
  });

  for (const [name, allocator] of Object.entries({
    'a list for each CPU': LIST_FOR_EACH_CPU,
    'a queue': QUEUE,
  })) {
    finds('double-free', `a pipe that is freed twice, with ${name}`, {
      edits: [
        allocator,
        CHURN,
        edit('kernel/pipe.c', '    kfree(pipe);', '  {\n$& // ALSO\n$& // HERE\n  }'),
      ],
      commands: ['churn'],
      flags: SANITIZE,
      levels: ['-O2'],
    });
  }

  finds('double-free', 'with no flag, before the crash that it causes', {
    edits: STACK_FREED_TWICE,
    commands: ['echo', 'echo', 'echo'],
    check: ({ findings }) =>
      assert.match(findings.at(-1)?.kind ?? '', /^(panic|triple-fault|unsupported)$/),
  });

  finds('double-free', 'with no flag, long before the crash', {
    edits: [
      inKill('  char *page = kalloc();\n  kfree(page); // ALSO\n  kfree(page); // HERE'),
      program(
        'late',
        `int main(void) {
  kill(99);
  for (volatile int i = 0; i < 150000000; i++) {}
  fork();
  wait();
  exit();
}`,
      ),
    ],
    commands: ['late'],
    levels: ['-O2'],
  });
});
