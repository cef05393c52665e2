import { type Edit, edit } from '../support/tree-edits';
import { program } from './planted';

/**
 * Gives the kernel a function `int probe(int n)`, which is what `set_prio(n)` then calls, and adds
 * a program `go`. The kernel has spinlocks `a`, `b` and `c`, and sleep locks `s` and `t`.
 */
export function withProbe(kernelCode: string, main: string): { edits: Edit[]; commands: string[] } {
  const locks =
    '#include "file.h"\n#include "buf.h"\n#include "x86.h"\n' +
    'struct spinlock a = SPINLOCK("a"), b = SPINLOCK("b"), c = SPINLOCK("c");\n' +
    'struct sleeplock s = SLEEPLOCK("s"), t = SLEEPLOCK("t");\n' +
    'int probe(int n);\n';
  return {
    edits: [
      edit('kernel/sysproc.c', 'int sys_set_prio(', `${locks}${kernelCode}\nint sys_set_prio(`),
      edit('kernel/sysproc.c', ': set_prio(priority);', ': probe(priority);'),
      program('go', `#define probe set_prio\nint main(void) {\n${main}\nexit();\n}\n`),
    ],
    commands: ['go'],
  };
}
