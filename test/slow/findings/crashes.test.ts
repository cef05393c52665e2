import assert from 'node:assert/strict';
import { finds, program } from '../../findings/planted';
import { type Edit, edit } from '../../support/tree-edits';

/** Runs some lines when a program calls `uptime`. */
const inUptime = (lines: string): Edit[] => [
  edit('kernel/sysproc.c', 'int sys_uptime(void) {\n', `int sys_uptime(void) {\n${lines}\n`),
  program('go', 'int main(void) { uptime(); exit(); }'),
];

const inKernel = (lines: string): { edits: Edit[]; commands: string[] } => ({
  edits: inUptime(lines),
  commands: ['go'],
});

const inProgram = (source: string): { edits: Edit[]; commands: string[] } => ({
  edits: [program('go', source)],
  commands: ['go'],
});

describe('the finding "panic"', () => {
  finds('panic', 'a call of panic()', {
    ...inKernel('if (myproc()->pid > 2)\n panic("no time"); // HERE'),
    message: /^Kernel panic: no time$/,
    check: ({ status }) => assert.equal(status, 1),
  });
  finds(
    'panic',
    'a write through a bad pointer',
    inKernel('*(volatile int *)0x7000000 = 1; // HERE'),
  );
  finds(
    'panic',
    'a division by zero',
    inKernel('if (myproc()->pid > 2)\n return ticks / myproc()->killed; // HERE'),
  );
});

describe('the finding "triple-fault"', () => {
  finds(
    'triple-fault',
    'an empty interrupt table',
    inKernel(
      'static ushort none[3];\nasm volatile("cli; lidt %0" : : "m"(none));\n' +
        'asm volatile("int $64"); // HERE',
    ),
  );
  finds(
    'triple-fault',
    'a wild stack pointer',
    inKernel('asm volatile("cli; mov $0x7000000, %esp; push %eax"); // HERE'),
  );
  finds(
    'triple-fault',
    'a page table without the kernel',
    inKernel('asm volatile("mov %0, %%cr3; nop" : : "r"((uint)kalloc() - 0x80000000)); // HERE'),
  );
});

describe('the finding "unsupported"', () => {
  finds('unsupported', 'sysenter', inKernel('asm volatile("sysenter"); // HERE'));
  finds(
    'unsupported',
    'wrmsr',
    inKernel('asm volatile("wrmsr" : : "c"(0x174), "a"(8), "d"(0)); // HERE'),
  );
  finds('unsupported', 'an MMX instruction', inKernel('asm volatile("emms"); // HERE'));
});

describe('the finding "fault"', () => {
  finds('fault', 'a write beyond the heap', {
    ...inProgram('int main(void) {\n *(volatile char *)0x7000000 = 1; // HERE\n exit(); }'),
    check: ({ status }) => assert.equal(status, 0),
  });
  finds(
    'fault',
    'a division by zero',
    inProgram(
      'volatile int zero;\nint main(void) {\n printf(1, "%d", 7 / zero); // HERE\n exit(); }',
    ),
  );
  finds(
    'fault',
    'a privileged instruction',
    inProgram('int main(void) {\n asm volatile("cli"); // HERE\n exit(); }'),
  );
});
