/** Kernels that change page tables, with and without the flush that the change needs. */

import { type Edit, edit } from '../support/tree-edits';
import { type Mistake, program, type Variant } from './planted';

const RELOAD = 'lcr3(V2P(pgdir));';
const INVLPG = 'asm volatile("invlpg (%0)" : : "r"(va) : "memory");';
const WRITE_PROTECT = '*pte &= ~PTE_W;';

/** The program has a fresh `page`, and a fresh tick, so that no switch of process flushes for it. */
const go = (statements: string): Edit =>
  program(
    'go',
    `int main(void) {
       sbrk(4096 - (uint)sbrk(0) % 4096);
       volatile int *page = (int *)sbrk(4096);
       sleep(1);
       ${statements}
       exit();
     }`,
  );

/** Makes `set_prio(va)` run some statements, with `pgdir` and the `pte` for that address. */
const onPage = (statements: string): Edit[] => [
  edit('kernel/sysproc.c', /int sys_set_prio\(void\) \{[^}]*\}/, ''),
  edit(
    'kernel/vm.c',
    '// Makes the page at `va` fault',
    `int sys_set_prio(void) {
       int va;
       argint(0, &va);
       pde_t *pgdir = myproc()->pgdir;
       pte_t *volatile pte = walkpgdir(pgdir, va);
       ${statements}
       return 0;
     }
     // Makes the page at \`va\` fault`,
  ),
];

const WRITE_AGAIN = go(`*page = 1;
  set_prio((int)page);
  *page = 2; // ALSO
  printf(1, "wrote\\n");`);

const READ_AGAIN = go(`*page = 1;
  set_prio((int)page);
  printf(1, "read %d\\n", *page); // ALSO`);

/** Shares the program's last page with its child, and copies it at a write fault. Nothing is freed. */
const copyOnWrite = (flaw?: 'fork' | 'fault'): Edit[] => [
  edit(
    'kernel/vm.c',
    'memcpy(page, target_of(original), PGSIZE);\n  }',
    `memcpy(page, target_of(original), PGSIZE);
     if (strcmp(myproc()->name, "go") != 0 || va + PGSIZE < size)
       continue;
     kfree(page);
     *walkpgdir(pgdir, va) &= ~PTE_W; ${flaw === 'fork' ? '// HERE' : ''}
     *walkpgdir(copy, va) = *walkpgdir(pgdir, va);
   }
   ${flaw === 'fork' ? '' : RELOAD}`,
  ),
  edit('kernel/vm.c', 'kfree(target_of(*pte));\n    }', 'continue;\n    }'),
  edit(
    'kernel/vm.c',
    '// Makes the page at `va` fault',
    `void unshare(uint va) {
       pte_t *pte = walkpgdir(myproc()->pgdir, va);
       void *copy = memcpy(kalloc(), target_of(*pte), PGSIZE);
       *pte = V2P(copy) | PTE_FLAGS(*pte) | PTE_W; ${flaw === 'fault' ? '// HERE' : ''}
     }
     // Makes the page at \`va\` fault`,
  ),
  edit(
    'kernel/trap.c',
    '  default:\n',
    '  case T_PGFLT: {\n    void unshare(uint);\n    unshare(rcr2());\n    break;\n  }\n  default:\n',
  ),
];

const WRITE_AFTER_FORK = go(`*page = 1;
      if (fork() == 0) {
        sleep(1);
        printf(1, "child read %d\\n", *page);
        exit();
      }
      *page = 2; // ALSO
      wait();`);

/** Has `fork` share the page directory, as a kernel with threads does, and give the child a stack. */
const THREADS = [
  edit(
    'kernel/proc.c',
    'child->pgdir = copyuvm(parent->pgdir, parent->sz);',
    `bool isThread = strcmp(parent->name, "go") == 0;
     child->pgdir = isThread ? parent->pgdir : copyuvm(parent->pgdir, parent->sz);`,
  ),
  edit('kernel/proc.c', '  if (p->pgdir != NULL)\n    freevm(p->pgdir);\n', ''),
  go(`static volatile int running;
      int pid;
      *page = 1;
      asm volatile("int $64; testl %%eax, %%eax; jnz 1f;"
                   "2: movl $1, %1; cmpl $1, (%2); je 2b; movl $2, %1; movl $2, %%eax; int $64; 1:"
                   : "=a"(pid), "+m"(running) : "S"(page), "0"(1));
      while (!running) {}
      set_prio((int)page);
      while (running != 2) {}
      wait();`),
];

const MOVE = '*pte = V2P(kalloc()) | PTE_FLAGS(*pte); // HERE\n';
const GLOBAL_PAGES = [
  edit('kernel/entry.S', '$CR4_PSE', '$(CR4_PSE | 0x80)'),
  go(`set_prio((int)page);
      *page = 1;
      set_prio((int)page);
      printf(1, "read %d\\n", *page); // ALSO`),
];
const makeGlobalThenMove = (flush: string): Edit[] =>
  onPage(`if (!(*pte & 0x100)) { *pte |= 0x100; return 0; }\n${MOVE}${flush}`);

const SHRINK_WITHOUT_FLUSH = [
  edit('kernel/vm.c', /\n +switchuvm\(p\); .*/, ''),
  edit('kernel/vm.c', '*pte = 0;', '*pte = 0; // HERE'),
];

const variant = (edits: Edit[], rest: Partial<Mistake> = {}): Mistake => ({
  edits,
  commands: ['go'],
  ...rest,
});

/** Each prints something else in QEMU than here. */
export const SHOWN_BY_QEMU: Record<string, Mistake> = {
  'memory is given back without a flush': variant(
    [
      ...SHRINK_WITHOUT_FLUSH,
      go(`*page = 1;
          sbrk(-4096);
          printf(1, "read %d\\n", page[9]); // ALSO`),
    ],
    { message: /^deallocuvm\(\), called by growproc\(\) .* unmapped .*, and main\(\) read it/ },
  ),
  'memory is given back and taken again, and nothing crashes': variant([
    ...SHRINK_WITHOUT_FLUSH,
    go(`sbrk(4096);
        page[0] = page[1024] = 1;
        sbrk(-8192);
        sbrk(8192);
        page[9] = 2; // ALSO
        sleep(1);
        printf(1, "read %d\\n", page[9]);`),
  ]),
  'fork write-protects the parent without a flush': variant(
    [...copyOnWrite('fork'), WRITE_AFTER_FORK],
    {
      message: /^copyuvm\(\), called by fork\(\) .* made the page at \w+ read-only/,
    },
  ),
  'a fault in the kernel moves a page that the program has read': variant([
    ...copyOnWrite('fault'),
    go(`if (fork() == 0)
          exit();
        int before = *page;
        pipe((int *)page);
        printf(1, "read %d, then %d\\n", before, *page); // ALSO
        wait();`),
  ]),
  'a page is made read-only': variant([...onPage(`${WRITE_PROTECT} // HERE`), WRITE_AGAIN]),
  'a page is closed to user code': variant([...onPage('*pte &= ~PTE_U; // HERE'), READ_AGAIN]),
  'the wrong page is flushed': variant([...onPage(`${MOVE}va += 4096; ${INVLPG}`), READ_AGAIN]),
  'a directory entry is changed': variant([
    ...onPage(`pte_t *table = memcpy(kalloc(), target_of(pgdir[0]), PGSIZE);
      table[PTX(va)] = V2P(kalloc()) | PTE_FLAGS(*pte);
      pgdir[0] = V2P(table) | PTE_FLAGS(pgdir[0]); // HERE`),
    READ_AGAIN,
  ]),
  'the kernel uses the address before it flushes': variant([
    ...onPage(`*(volatile int *)va = 1;
      ${MOVE} *(volatile int *)va = 2; // ALSO
      ${RELOAD}`),
    go('set_prio((int)page); printf(1, "read %d\\n", *page);'),
  ]),
};

export const PAGING_MISTAKES: Record<string, Mistake> = {
  ...SHOWN_BY_QEMU,
  // QEMU flushes global pages too when CR3 is loaded, as a CPU may.
  'a global page is left to a load of CR3': variant([
    ...GLOBAL_PAGES,
    ...makeGlobalThenMove(RELOAD),
  ]),
  "one of the kernel's own pages is moved": variant(
    [
      ...onPage(`volatile int *own = kalloc();
        *own = 1;
        pte = (pte_t *)target_of(pgdir[PDX(KERNBASE)]) + PTX(own);
        ${MOVE} *own = 2; // ALSO`),
      go('set_prio((int)page);'),
    ],
    { flags: ['--sanitize'] },
  ),
  'another CPU shares the page table': variant([...THREADS, ...onPage(`${MOVE}${RELOAD}`)], {
    flags: ['--cpus', '2'],
    message: /another CPU/,
  }),
};

export const FAIR_PAGING: Record<string, Variant> = {
  'fork flushes, and a fault on a shared page does not': variant([
    ...copyOnWrite(),
    WRITE_AFTER_FORK,
  ]),
  'a page is moved and flushed alone': variant([...onPage(`${MOVE}${INVLPG}`), READ_AGAIN]),
  'a global page is flushed alone': variant([...GLOBAL_PAGES, ...makeGlobalThenMove(INVLPG)]),
  'a page is moved that has not been used since the flush': variant([
    ...onPage(`${RELOAD}${MOVE}`),
    READ_AGAIN,
  ]),
  'a page is made read-only, and only read': variant([...onPage(WRITE_PROTECT), READ_AGAIN]),
  'rights are granted, and the accessed and dirty bits are cleared': variant([
    ...onPage(
      `${WRITE_PROTECT}${RELOAD} (void)*(volatile int *)va; *pte = (*pte | PTE_W) & ~0x60;`,
    ),
    WRITE_AGAIN,
  ]),
};
