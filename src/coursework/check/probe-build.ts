import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  cachedFolder,
  packageRoot,
  runTool,
  type ToolchainChoice,
  type ToolCommand,
} from '../../build';
import type { Tools } from '../../build/toolchain/find-tools';
import { Ungradable } from './verdict';
import { NEW_CALLS, type TreeHeaders } from './tree-headers';

const COMPILE = [
  ...['-c', '-O1', '-g', '-std=gnu11', '-Wall', '-march=i686', '-ffreestanding', '-nostdinc'],
  ...['-fno-builtin', '-fno-pic', '-fno-pie', '-fno-stack-protector', '-fno-inline'],
  ...['-fno-omit-frame-pointer', '-fno-asynchronous-unwind-tables', '-I.'],
];
/** One segment at address 0, which every revision's `exec` loads. */
const LINKER_SCRIPT = `ENTRY(main)
PHDRS { all PT_LOAD FLAGS(7); }
SECTIONS {
  . = 0;
  .text : { *(.text .text.* .rodata .rodata.*) } :all
  .data : { *(.data .data.*) } :all
  .bss : { *(.bss .bss.* COMMON) } :all
  /DISCARD/ : { *(.note .note.* .eh_frame .comment) }
}
`;

function treeHeader({ calls, quanta }: TreeHeaders): string {
  // No kernel has a call 0. A check that needs a missing call fails before the probe runs.
  const numbers = { ...Object.fromEntries(NEW_CALLS.map((name) => [name, '0'])), ...calls };
  const lines = Object.entries(numbers).map(([name, value]) => `#define SYS_${name} ${value}\n`);
  return `${lines.join('')}#define QUANTA ${quanta}\n`;
}

/** Compiles the probe for a tree, unless that has been done before. Gives the program's path. */
export async function buildProbe(
  headers: TreeHeaders,
  toolchain: ToolchainChoice,
  tools: Tools,
): Promise<string> {
  const sources = ['probe.c', 'probe.h'].map((name) =>
    join(packageRoot(), 'resources/probe', name),
  );
  const header = treeHeader(headers);
  const recipe = [header, toolchain, ...COMPILE, LINKER_SCRIPT, ...sources];
  const key = [...recipe, ...sources.map((path) => readFileSync(path))];

  const folder = await cachedFolder(key, async (cwd) => {
    const run = async (tool: ToolCommand, ...args: string[]): Promise<void> => {
      const { status, stderr } = await runTool(tool, args, { cwd });
      if (status === 0) return;
      const cause = stderr.split('\n').find((line) => line.includes('error')) ?? stderr;
      throw new Ungradable(`The checker's probe does not build with these headers: ${cause}`);
    };
    writeFileSync(join(cwd, 'tree.h'), header);
    writeFileSync(join(cwd, 'probe.ld'), LINKER_SCRIPT);
    await run(tools.guest.compiler.command, ...COMPILE, sources[0], '-o', 'probe.o');
    await run(
      tools.guest.linker,
      '-m',
      'elf_i386',
      '-N',
      '-T',
      'probe.ld',
      'probe.o',
      '-o',
      'probe',
    );
  });
  return join(folder, 'probe');
}
