/** Edits that give a copy of the bundled system the idioms of the trees that students have. */

import { readdirSync, renameSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { type Edit, edit, editEverywhere, mutant } from './tree-edits';

const filesUnder = (tree: string, folder: string): string[] =>
  readdirSync(join(tree, folder), { recursive: true, encoding: 'utf8' })
    .filter((name) => /\.\w+$/.test(name))
    .map((name) => `${folder}/${name}`)
    .sort();

/**
 * Replaces `mycpu()` and `myproc()` with the globals `cpu` and `proc`, which lie at the start of a
 * segment that each CPU has to itself. DWARF gives them no address.
 */
const SEGMENT_VARIABLES: readonly Edit[] = [
  edit('kernel/mmu.h', '#define NSEGS 6', '#define SEG_PERCPU 6\n#define NSEGS 7'),
  edit('kernel/proc.h', /^ {2}struct proc \*proc;/m, '  struct cpu *self;\n$&'),
  edit(
    'kernel/defs.h',
    /struct cpu \*mycpu\(void\);\n([^]*)struct proc \*myproc\(void\);\n/,
    'extern struct cpu *cpu asm("%gs:0");\nextern struct proc *proc asm("%gs:4");\n$1',
  ),
  edit('kernel/cpu.c', /^\/\/.*\nstruct proc \*myproc\(void\) \{[^]*?^\}\n/m, ''),
  edit('kernel/cpu.c', 'struct cpu *mycpu(void)', 'static struct cpu *find_cpu(void)'),
  edit('kernel/cpu.c', 'struct cpu *cpu = mycpu();', 'struct cpu *cpu = find_cpu();'),
  edit(
    'kernel/cpu.c',
    '  lgdt(cpu->gdt, sizeof(cpu->gdt));\n',
    `  cpu->gdt[SEG_PERCPU] = segment((uint)&cpu->self, 2 * sizeof(void *) - 1, DATA_SEGMENT);
  cpu->self = cpu;
$&  asm volatile("movl %0, %%gs" : : "r"(SELECTOR(SEG_PERCPU, DPL_KERNEL)) : "memory");\n`,
  ),
  edit(
    'kernel/trapasm.S',
    '  movl %ecx, %es\n',
    '$&  movl $$SELECTOR(SEG_PERCPU, DPL_KERNEL), %ecx\n  movl %ecx, %gs\n',
  ),
  // Locks need `cpu`, so the segments come before anything that prints.
  edit('kernel/main.c', '  seginit();\n', ''),
  edit('kernel/main.c', /^ {2}(mpinit|switchkvm)\(\);.*/gm, '  $1();\n  seginit();'),
  editEverywhere(/^ *struct cpu \*cpu = mycpu\(\);\n+/gm, '', 'kernel'),
  editEverywhere(/\bmy(cpu|proc)\(\)/g, '$1', 'kernel'),
  editEverywhere(/\bcpu->proc\b/g, 'proc', 'kernel'),
];

/** Moves every source into the top folder, where the objects, `kernel` and `_cat` are made too. */
function flatten(tree: string): void {
  /** The parts of a program are named after it, as in `sh_parse.c`. */
  const flatName = (path: string): string =>
    path.replace(/^user\/(\w+)\/(\w+\.c)$/, '$1_$2').replace(/.*\//, '');
  const sourcesIn = (...folders: string[]): string =>
    folders
      .flatMap((folder) => filesUnder(tree, folder))
      .filter((path) => /\.[cS]$/.test(path))
      .map((path) => basename(path))
      .join(' ');
  const inMakefile = (old: string | RegExp, replacement: string): void =>
    edit('Makefile', old, replacement)(tree);

  inMakefile('boot/*.S boot/*.c', sourcesIn('boot'));
  inMakefile('kernel/*.S kernel/*.c lib/*.c', sourcesIn('kernel', 'lib'));
  inMakefile('lib/*.c', sourcesIn('lib'));
  inMakefile('user/$(1)/*.c', '$(1)_*.c');
  inMakefile('-Ikernel -Ilib -Iuser', '-I.');
  inMakefile(/^-include .*/m, '-include $(wildcard *.d)');
  inMakefile(/^\t@mkdir -p (build|\$\(@D\))\n/gm, '');
  inMakefile('rm -rf build', 'rm -rf *.[od] _* disk flags bootblock* initcode kernel mkfs');
  inMakefile('\tbuild/mkfs', '\t./mkfs');
  inMakefile(/\b(build\/obj|build|boot|kernel|user|mkfs)\//g, '');

  editEverywhere(/(#include ")[^"]*\//g, '$1')(tree);
  for (const folder of ['boot', 'kernel', 'lib', 'mkfs', 'user']) {
    for (const path of filesUnder(tree, folder)) {
      renameSync(join(tree, path), join(tree, flatName(path)));
    }
    rmSync(join(tree, folder), { recursive: true });
  }
}

/** `%gs` variables, -O2 and a flat layout. Make other edits first, since paths and names change. */
export const useOlderIdioms = mutant(
  'older idioms',
  ...SEGMENT_VARIABLES,
  edit('Makefile', ' -Og ', ' -O2 '),
  flatten,
);
