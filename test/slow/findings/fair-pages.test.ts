import assert from 'node:assert/strict';
import { findsNothing, plantedTree, reportOf } from '../../findings/planted';
import { type Edit, edit } from '../../support/tree-edits';
import * as forks from './allocators';

const { CHURN, inKill, SANITIZE } = forks;

const FAIR: Record<string, readonly Edit[]> = {
  'reference counts': [forks.REFERENCE_COUNTS],
  'reference counts, under a lock whose holder points to itself': [
    forks.REFERENCE_COUNTS,
    edit('kernel/proc.h', /^ {2}struct proc \*proc;/m, '  struct cpu *self;\n$&'),
  ],
  'a list for each CPU, with stealing': [forks.LIST_FOR_EACH_CPU],
  'a queue of free pages': [forks.QUEUE],
  'descriptors in place of links': [forks.DESCRIPTORS],
  slabs: [forks.SLABS],
  'a slot that keeps its stack for the next process': [
    edit('kernel/proc.c', '  kfree(p->kstack);\n', '  char *kept = p->kstack;\n'),
    edit('kernel/proc.c', '  memset(p, 0, sizeof(*p));', '$&\n  p->kstack = kept;'),
    edit(
      'kernel/proc.c',
      '      p->kstack = kstack;',
      '      if (p->kstack != NULL)\n        kfree(p->kstack);\n$&',
    ),
  ],
  'a page for each slot from the boot on': [
    edit('kernel/proc.h', '  char name[16];', '$&\n  char *scratch;'),
    edit(
      'kernel/proc.c',
      '  p->sz = PGSIZE;',
      '$&\n  FOR_EACH_PROC(slot) slot->scratch = kalloc();',
    ),
    edit('kernel/proc.c', '  memset(p, 0, sizeof(*p));', '  p->parent = NULL;'),
  ],
  'pages that are kept by physical address, by their middle, and in a chain': [
    inKill(`  static volatile uint physical;
  static char *volatile middle;
  static void **volatile chain;
  physical = (uint)kalloc() - 0x80000000;
  middle = (char *)kalloc() + 100;
  chain = kalloc();
  chain[3] = kalloc();
  (void)physical, (void)middle;`),
  ],
  'a system call in another file that counts the free pages': [
    forks.LIST_FOR_EACH_CPU,
    inKill(`  for (struct node *node = cpus[0].free_pages; node != NULL; node = node->next)
    pid++;`),
  ],
  'a kfree that fills the page once it is on the list': [
    edit(
      'kernel/kalloc.c',
      '  kmem.available++;',
      '$&\n  memset(freed + 1, 1, PGSIZE - sizeof(*freed));',
    ),
  ],
};

describe('fair uses of pages', () => {
  for (const [name, edits] of Object.entries(FAIR)) {
    findsNothing(name, {
      edits: [CHURN, ...edits],
      commands: ['churn | churn', 'kill 99'],
      flags: [...SANITIZE, '--cpus', '4'],
      levels: ['-O2'],
    });
  }

  const unknown = { 'keeps no linked list': forks.BITMAP, 'merges pages': forks.BUDDIES };
  for (const [reason, allocator] of Object.entries(unknown)) {
    it(`says that it is off for an allocator that ${reason}`, async () => {
      const tree = plantedTree('-O2', allocator, CHURN);
      const { findings, notices } = await reportOf(['run', tree, '-c', 'churn', ...SANITIZE]);
      assert.deepEqual(findings, []);
      assert.match(notices.join(), new RegExp(`leak is off, because kfree\\(\\) ${reason}`));
    });
  }
});
