/**
 * Edits that give a copy of the bundled system the idioms of the trees that students have. They can
 * be combined. Make other edits first, and flatten last: paths and names change.
 */

import { readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { replaceInFile } from './scratch';

const filesUnder = (tree: string, folder: string): string[] =>
  readdirSync(join(tree, folder), { recursive: true, encoding: 'utf8' })
    .filter((name) => /\.\w+$/.test(name))
    .map((name) => `${folder}/${name}`)
    .sort();

function rewrite(path: string, change: (text: string) => string): void {
  writeFileSync(path, change(readFileSync(path, 'utf8')));
}

/**
 * Replaces `mycpu()` and `myproc()` with the globals `cpu` and `proc`, which lie at the start of a
 * segment that each CPU has to itself. DWARF gives them no address.
 */
export function useSegmentVariables(tree: string): void {
  const edit = (file: string, old: string | RegExp, replacement: string): void =>
    replaceInFile(join(tree, 'kernel', file), old, replacement);

  edit('mmu.h', '#define NSEGS 6', '#define SEG_PERCPU 6\n#define NSEGS 7');
  edit('proc.h', /^ {2}struct proc \*proc;/m, '  struct cpu *self;\n$&');
  edit(
    'defs.h',
    /struct cpu \*mycpu\(void\);\n([^]*)struct proc \*myproc\(void\);\n/,
    'extern struct cpu *cpu asm("%gs:0");\nextern struct proc *proc asm("%gs:4");\n$1',
  );
  edit('cpu.c', /^\/\/.*\nstruct proc \*myproc\(void\) \{[^]*?^\}\n/m, '');
  edit('cpu.c', 'struct cpu *mycpu(void)', 'static struct cpu *find_cpu(void)');
  edit('cpu.c', 'struct cpu *cpu = mycpu();', 'struct cpu *cpu = find_cpu();');
  edit(
    'cpu.c',
    '  lgdt(cpu->gdt, sizeof(cpu->gdt));\n',
    `  cpu->gdt[SEG_PERCPU] = segment((uint)&cpu->self, 2 * sizeof(void *) - 1, DATA_SEGMENT);
  cpu->self = cpu;
$&  asm volatile("movl %0, %%gs" : : "r"(SELECTOR(SEG_PERCPU, DPL_KERNEL)) : "memory");\n`,
  );
  edit(
    'trapasm.S',
    '  movl %ecx, %es\n',
    '$&  movl $$SELECTOR(SEG_PERCPU, DPL_KERNEL), %ecx\n  movl %ecx, %gs\n',
  );
  // Locks need `cpu`, so the segments come before anything that prints.
  edit('main.c', '  seginit();\n', '');
  edit('main.c', /^ {2}(mpinit|switchkvm)\(\);.*/gm, '  $1();\n  seginit();');

  for (const file of filesUnder(tree, 'kernel')) {
    rewrite(join(tree, file), (text) =>
      text
        .replace(/^ *struct cpu \*cpu = mycpu\(\);\n+/gm, '')
        .replace(/\bmy(cpu|proc)\(\)/g, '$1')
        .replace(/\bcpu->proc\b/g, 'proc'),
    );
  }
}

/** Moves every source into the top folder, where the objects, `kernel` and `_cat` are made too. */
export function flatten(tree: string): void {
  /** The parts of a program are named after it, as in `sh_parse.c`. */
  const flatName = (path: string): string =>
    path.replace(/^user\/(\w+)\/(\w+\.c)$/, '$1_$2').replace(/.*\//, '');
  const sourcesIn = (...folders: string[]): string =>
    folders
      .flatMap((folder) => filesUnder(tree, folder))
      .filter((path) => /\.[cS]$/.test(path))
      .map((path) => basename(path))
      .join(' ');

  const makefile = join(tree, 'Makefile');
  replaceInFile(makefile, 'boot/*.S boot/*.c', sourcesIn('boot'));
  replaceInFile(makefile, 'kernel/*.S kernel/*.c lib/*.c', sourcesIn('kernel', 'lib'));
  replaceInFile(makefile, 'lib/*.c', sourcesIn('lib'));
  replaceInFile(makefile, 'user/$(1)/*.c', '$(1)_*.c');
  replaceInFile(makefile, '-Ikernel -Ilib -Iuser', '-I.');
  replaceInFile(makefile, /^-include .*/m, '-include $(wildcard *.d)');
  replaceInFile(makefile, /^\t@mkdir -p (build|\$\(@D\))\n/gm, '');
  replaceInFile(
    makefile,
    'rm -rf build',
    'rm -rf *.[od] _* disk flags bootblock* initcode kernel mkfs',
  );
  replaceInFile(makefile, '\tbuild/mkfs', '\t./mkfs');
  replaceInFile(makefile, /\b(build\/obj|build|boot|kernel|user|mkfs)\//g, '');

  for (const folder of ['boot', 'kernel', 'lib', 'mkfs', 'user']) {
    for (const path of filesUnder(tree, folder)) {
      rewrite(join(tree, path), (text) => text.replace(/(#include ")[^"]*\//g, '$1'));
      renameSync(join(tree, path), join(tree, flatName(path)));
    }
    rmSync(join(tree, folder), { recursive: true });
  }
}

/** Real trees use -O0 or -O2, where ours has -Og. */
export function optimise(tree: string, level: '-O0' | '-O2' = '-O2'): void {
  replaceInFile(join(tree, 'Makefile'), ' -Og ', ` ${level} `);
}

/** `%gs` variables, -O2 and a flat layout together. */
export function useOlderIdioms(tree: string): void {
  useSegmentVariables(tree);
  optimise(tree);
  flatten(tree);
}
