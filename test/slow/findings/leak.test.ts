import assert from 'node:assert/strict';
import { finds, type Report } from '../../findings/planted';
import { edit } from '../../support/tree-edits';
import { CHURN, LIST_FOR_EACH_CPU, REFERENCE_COUNTS, SANITIZE } from './allocators';

const STACK_SITE = edit('kernel/proc.c', 'kstack = kalloc();', '$& // HERE');
const TABLE_SITE = edit('kernel/vm.c', 'pgdir = kalloc();', '$& // HERE');
const STALE_SLOTS = edit('kernel/proc.c', '  memset(p, 0, sizeof(*p));', '  p->parent = NULL;');

const isAlone = ({ findings }: Report): void => assert.equal(findings.length, 1);

describe('leak', () => {
  finds('leak', 'a kernel stack that only its old slot points to', {
    edits: [STACK_SITE, STALE_SLOTS, edit('kernel/proc.c', '  kfree(p->kstack);\n', '')],
    commands: ['echo'],
    flags: SANITIZE,
    message: /^1 page that allocproc\(\) allocated at proc.c:\d+ was never freed/,
    check: isAlone,
  });

  finds('leak', 'the old address space of exec, without the pages under it', {
    edits: [
      TABLE_SITE,
      edit('kernel/exec.c', '  freevm(old_pgdir);', '  (void)old_pgdir;'),
      edit('kernel/exec.c', 'p->pgdir = image.pgdir;', '$& // ALSO'),
    ],
    commands: ['echo', 'echo'],
    flags: SANITIZE,
    message: /^4 pages that setupkvm\(\)/,
    check: isAlone,
  });

  finds('leak', 'the address spaces of children, with a list for each CPU', {
    edits: [
      TABLE_SITE,
      LIST_FOR_EACH_CPU,
      STALE_SLOTS,
      edit('kernel/proc.c', '  if (p->pgdir != NULL)\n    freevm(p->pgdir);\n', ''),
    ],
    commands: ['echo', 'echo'],
    flags: SANITIZE,
    message: /^2 pages that setupkvm\(\) allocated at vm.c:\d+, for exec\(\) at exec.c/,
    check: isAlone,
  });

  finds('leak', 'pipes that closed files still point to', {
    edits: [
      CHURN,
      edit('kernel/pipe.c', 'pipe = kalloc();', '$& // HERE'),
      edit('kernel/pipe.c', '  if (abandoned)', '  if (abandoned && pipe->count > 0)'),
    ],
    commands: ['churn'],
    flags: SANITIZE,
    message: /^6 pages that pipeopen\(\)/,
  });

  finds('leak', 'a reference count that never drops', {
    edits: [
      CHURN,
      REFERENCE_COUNTS,
      edit('kernel/kalloc.c', '    sharers[V2P(page) / PGSIZE]--;\n', ''),
      edit('kernel/vm.c', 'page = kalloc();', '$& // HERE'),
    ],
    commands: ['churn'],
    flags: SANITIZE,
  });
});
