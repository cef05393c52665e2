import assert from 'node:assert/strict';
import { finds, findsNothing, program } from '../../findings/planted';
import { type Edit, edit } from '../../support/tree-edits';

/** Keeps the compiler from dropping or shrinking an array. */
const USE = '#define USE(p) asm volatile("" : : "r"(p) : "memory")\n';

/** Has `uptime()` run some statements, after some definitions. */
const inUptime = (definitions: string, statements: string): Edit[] => [
  edit(
    'kernel/sysproc.c',
    'int sys_uptime(void) {\n',
    `${USE}${definitions}\nint sys_uptime(void) {\n${statements}\n`,
  ),
  program('go', 'int main(void) { uptime(); printf(1, "survived\\n"); exit(); }'),
];

/** Takes the stack pointer to `room` bytes above the start of a one-page stack, and waits there. */
const waitWithRoom = (room: number): Edit[] =>
  inUptime(
    `static __attribute__((noinline)) void linger(void) {
       uint now = ticks, here;
       asm volatile("movl %%esp, %0" : "=r"(here));
       char pad[(here - ${room}) % 4096]; ${room < 100 ? '// HERE' : ''}
       USE(pad);
       while (*(volatile uint *)&ticks < now + 3) {}
     }`,
    'linger();',
  );

/** Gives every stack two pages. Those of processes are then static, since kalloc() has only pages. */
const TWO_PAGE_STACKS = [
  edit('kernel/param.h', 'KSTACKSIZE 4096', 'KSTACKSIZE 8192'),
  edit(
    'kernel/proc.c',
    'char *kstack = kalloc();',
    'char *low = kalloc(), *kstack = low;\n' +
      '  for (char *high; (high = kalloc()) != low + 4096;) kstack = low = high;',
  ),
  edit('kernel/proc.c', '  kfree(p->kstack);\n', ''),
];

/** Leaves the page below each process's stack unused, so that an overflow harms nothing. */
const SPARE_PAGE = [
  edit('kernel/proc.c', 'char *kstack = kalloc();', 'kalloc();\n  char *kstack = kalloc();'),
  edit('kernel/vm.c', '  kfree(table);\n', ''),
  edit('kernel/kalloc.c', 'if (kmem.freed != NULL) {', 'if (false) {'),
];

const recursion = (depth: number, mark = '// HERE'): Edit[] =>
  inUptime(
    `static __attribute__((noinline)) int descend(int depth) {
       char name[40];
       USE(name);
       int below = depth == 0 ? myproc()->pid : descend(depth - 1); ${mark}
       USE(name);
       return below + 1;
     }`,
    `descend(${depth});`,
  );

describe('stack-overflow', () => {
  finds('stack-overflow', 'a large array in a system call', {
    edits: inUptime('', 'char buffer[4096]; // HERE\n memset(buffer, 0, 4096); USE(buffer);'),
    commands: ['go'],
    message: /^sys_uptime\(\) overflowed a kernel stack of 4096 bytes: .* char buffer\[4096\] decl/,
  });

  finds('stack-overflow', 'an array that fits, until a callee needs room', {
    edits: inUptime(
      '',
      'volatile int counts[940]; // HERE\n USE(counts); cprintf("%d\\n", 1); USE(counts);',
    ),
    commands: ['go'],
    message: /^sys_uptime\(\) .* with volatile int counts\[940\]/,
    check: ({ findings: [{ places }] }) => assert.equal(places[1].role, 'overflow'),
  });

  finds('stack-overflow', 'a frame that jumps clean past the end, and harms nothing', {
    edits: inUptime(
      `static inline __attribute__((always_inline)) void snapshot(void) {
         struct proc copy[NPROC * 4]; // HERE
         USE(copy);
       }`,
      'snapshot();',
    ),
    commands: ['go'],
    message: /struct proc copy\[256\]/,
    check: ({ stdout }) => assert.match(stdout, /survived/),
  });

  finds('stack-overflow', 'recursion that harms nothing', {
    edits: [...SPARE_PAGE, ...recursion(70)],
    commands: ['go'],
    message: /^descend\(\) .* by recursion at sysproc\.c:\d+: \d\d calls/,
    check: ({ stdout }) => assert.match(stdout, /survived/),
  });

  finds('stack-overflow', 'an array of variable length', {
    edits: inUptime('', 'char text[myproc()->sz]; // HERE\n USE(text);'),
    commands: ['go'],
    message: /the variable-length char text\[\]/,
  });

  finds('stack-overflow', 'alloca', {
    edits: inUptime('', 'USE(__builtin_alloca(myproc()->sz)); // HERE'),
    commands: ['go'],
    message: /^sys_uptime\(\) .*: its frame takes \d{4,} bytes\.$/,
  });

  finds('stack-overflow', 'an interrupt on a nearly full stack', {
    edits: waitWithRoom(48),
    commands: ['go'],
    check: ({ stderr }) => assert.match(stderr, /ran out of stack in a timer interrupt/),
  });

  finds('stack-overflow', "a large array on a scheduler's stack", {
    edits: [
      edit(
        'kernel/main.c',
        'NORETURN void mpenter(void) {\n',
        `${USE}NORETURN void mpenter(void) {\n  char scratch[4000]; // HERE\n  USE(scratch);\n`,
      ),
    ],
    commands: ['echo'],
    flags: ['--cpus', '2'],
  });

  finds('stack-overflow', 'a large array on the boot stack', {
    edits: [
      edit(
        'kernel/kalloc.c',
        'void kinit(void) {\n',
        `${USE}void kinit(void) {\n  uint map[2000]; // HERE\n  USE(map);\n`,
      ),
    ],
    commands: ['echo'],
  });

  finds('stack-overflow', 'recursion through both pages of a larger stack', {
    edits: [...TWO_PAGE_STACKS, ...recursion(200)],
    commands: ['go'],
    message: /a kernel stack of 8192 bytes by recursion/,
  });

  finds('stack-overflow', 'recursion into a guard page', {
    edits: [
      ...SPARE_PAGE,
      ...inUptime(
        `#include "memlayout.h"
         #include "x86.h"
         static __attribute__((noinline)) void dive(void) {
           if (ticks != -1u) dive(); // HERE
           asm volatile("" : : : "memory");
         }`,
        `pte_t *table = P2V(PTE_ADDR(myproc()->pgdir[PDX(KERNBASE)]));
         table[PTX(myproc()->kstack) - 1] = 0;
         lcr3(V2P(myproc()->pgdir));
         dive();`,
      ),
    ],
    commands: ['go'],
    check: ({ findings }) => assert.equal(findings.at(-1)?.kind, 'triple-fault'),
  });

  finds('panic', 'a fault handler that faults is not blamed for recursion', {
    edits: [
      ...SPARE_PAGE,
      edit(
        'kernel/trap.c',
        'static void fault(struct trapframe *tf) {\n',
        `static void fault(struct trapframe *tf) {
           static int depth;
           if (++depth < 30) asm volatile("ud2"); // HERE
           else panic("too deep");\n`,
      ),
      ...inUptime('', 'asm volatile("ud2");'),
    ],
    commands: ['go'],
    levels: ['-O2'],
  });

  findsNothing('a stack that is nearly full, with room for an interrupt', {
    edits: waitWithRoom(700),
    commands: ['go'],
  });

  findsNothing('recursion into the second page of a larger stack', {
    edits: [...TWO_PAGE_STACKS, ...recursion(70, '')],
    commands: ['go', 'go'],
  });

  findsNothing('a call on a borrowed stack, which lies lower', {
    edits: inUptime(
      `static char spare[2048] __attribute__((aligned(16)));
       static __attribute__((used)) void errand(void) { USE(myproc()); }`,
      `pushcli();
       asm volatile("movl %%esp, %%ebx; movl %0, %%esp; call errand; movl %%ebx, %%esp"
                    : : "S"(spare + sizeof(spare)) : "eax", "ebx", "ecx", "edx", "memory");
       popcli();`,
    ),
    commands: ['go'],
  });
});
