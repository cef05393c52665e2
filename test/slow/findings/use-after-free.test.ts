import assert from 'node:assert/strict';
import { finds, program } from '../../findings/planted';
import { edit } from '../../support/tree-edits';
import { CHURN, DESCRIPTORS, inKill, JUNK_FILL, REFERENCE_COUNTS, SANITIZE } from './allocators';

describe('use-after-free', () => {
  finds('use-after-free', 'a pipe that is freed before its lock is released', {
    edits: [
      CHURN,
      edit(
        'kernel/pipe.c',
        '  release(&pipe->lock);\n\n  if (abandoned)\n    kfree(pipe);',
        '  if (abandoned)\n    kfree(pipe); // ALSO\n  release(&pipe->lock); // HERE\n  wakeup(end);',
      ),
      edit('kernel/pipe.c', 'pipe = kalloc();', '$& // ALSO'),
    ],
    commands: ['churn'],
    flags: SANITIZE,
    message: /^pipeclose\(\) read from a page at pipe.c:\d+ that it had freed at pipe.c/,
  });

  finds('use-after-free', 'a page table that is freed before its pages', {
    edits: [
      edit('kernel/vm.c', '    kfree(table);\n', ''),
      edit('kernel/vm.c', '    for (pte_t *pte = table;', '    kfree(table); // ALSO\n$&'),
      edit('kernel/vm.c', '      if (*pte & PTE_P)', '$& // HERE'),
    ],
    commands: ['echo'],
    flags: SANITIZE,
  });

  finds('use-after-free', 'a buffer that is copied to, with descriptors in place of links', {
    edits: [
      DESCRIPTORS,
      inKill(
        '  char *page = kalloc();\n  kfree(page); // ALSO\n  strcpy(page, myproc()->name); // HERE',
      ),
    ],
    commands: ['kill 99'],
    flags: SANITIZE,
    levels: ['-O0'],
  });

  finds('use-after-free', 'pages that stay mapped when a process shrinks', {
    edits: [CHURN, edit('kernel/vm.c', '\n    *pte = 0;', ' // HERE')],
    commands: ['churn'],
    flags: SANITIZE,
    message: /that churn \(pid \d+\) still had mapped, at 0x/,
    check: ({ findings }) => assert.equal(findings.length, 1),
  });

  finds('use-after-free', 'a shared page whose sharers are not counted', {
    edits: [
      program('churn', 'int main(void) { if (fork() > 0) wait(); exit(); }'),
      REFERENCE_COUNTS,
      edit('kernel/vm.c', '      kshare(target_of(original));', '      if (va > 0)\n  $&'),
      edit('kernel/proc.c', '    freevm(p->pgdir);', '$& // HERE'),
    ],
    commands: ['churn'],
    flags: SANITIZE,
  });

  finds(
    'use-after-free',
    'a page that is mapped, freed and handed out again before its process runs',
    {
      edits: [
        program('twice', 'int main(void) { if (fork() > 0) wait(); exit(); }'),
        edit(
          'kernel/vm.c',
          '    memcpy(page, target_of(original), PGSIZE);\n',
          '$&    if (!(original & PTE_U) && myproc()->pid > 2)\n      kfree(page); // HERE\n',
        ),
      ],
      commands: ['twice'],
      flags: SANITIZE,
      levels: ['-O2'],
    },
  );

  finds(
    'use-after-free',
    'with no flag, a lock that is released after its page is filled with junk',
    {
      edits: [
        JUNK_FILL,
        edit(
          'kernel/pipe.c',
          '  release(&pipe->lock);\n\n  if (abandoned)\n    kfree(pipe);',
          '  if (abandoned)\n    kfree(pipe); // ALSO\n  release(&pipe->lock); // HERE',
        ),
      ],
      commands: ['echo | wc'],
    },
  );

  finds('use-after-free', 'a process that frees its own kernel stack', {
    edits: [
      edit('kernel/proc.c', '  kfree(p->kstack);\n', ''),
      edit('kernel/proc.c', '  self->etime = ticks;', '  kfree(self->kstack); // HERE\n$&'),
    ],
    commands: ['echo'],
    flags: SANITIZE,
    message: /^exit\(\) freed a kernel stack/,
  });

  finds('use-after-free', 'with no flag, an exec that frees the page table in use', {
    edits: [
      JUNK_FILL,
      edit(
        'kernel/exec.c',
        '  switchuvm(p);\n  freevm(old_pgdir);',
        '  freevm(old_pgdir); // HERE\n  switchuvm(p);',
      ),
    ],
    commands: ['echo'],
    message: /^exec\(\) freed a page table/,
  });
});
