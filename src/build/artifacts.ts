import { basename, join } from 'node:path';
import { entriesOf, isFile, readHead } from './files';
import type { BuiltSystem, Program } from './types';

export type Artifacts = Pick<
  BuiltSystem,
  'bootImage' | 'fsImage' | 'kernelElf' | 'bootElf' | 'programs'
>;

const SEARCH_DEPTH = 3;
const BOOT_ADDRESS = 0x7c00;
/** Kernels are entered at or above 1 MB; programs are linked at 0 or a page or so above. */
const KERNEL_ADDRESS = 0x100000;

/** The entry point, if the file is a linked ELF program for the i386. */
export function entryPointOf(path: string): number | undefined {
  const header = readHead(path, 28);
  const isProgram =
    header.length === 28 &&
    header.toString('latin1', 0, 5) === '\x7fELF\x01' &&
    header.readUInt16LE(16) === 2 &&
    header.readUInt16LE(18) === 3;
  return isProgram ? header.readUInt32LE(24) : undefined;
}

/** As mkfs names it: Makefiles put `_` before programs, so that the host never runs them. */
export function guestName(path: string): string {
  return basename(path).replace(/^_/, '');
}

/** Nearest first. */
function filesBelow(folder: string, depth = SEARCH_DEPTH): string[] {
  const entries = entriesOf(folder).filter((entry) => !entry.name.startsWith('.'));
  const folders = depth === 0 ? [] : entries.filter((entry) => entry.isDirectory());
  return [
    ...entries.map((entry) => join(folder, entry.name)).filter(isFile),
    ...folders.flatMap((entry) => filesBelow(join(folder, entry.name), depth - 1)),
  ];
}

/** Finds what make left in a folder. ELF files are told apart by where they are linked. */
export function findArtifacts(folder: string): Artifacts | undefined {
  const files = filesBelow(folder);
  const named = (name: string): string | undefined => files.find((f) => basename(f) === name);
  const [bootImage, fsImage] = [named('xv6.img'), named('fs.img')];
  if (bootImage === undefined || fsImage === undefined) return undefined;

  const kernels: string[] = [];
  const programs = new Map<string, Program>();
  let bootElf: string | undefined;
  for (const elf of files) {
    const entry = entryPointOf(elf);
    if (entry === undefined) continue;
    if (entry >= KERNEL_ADDRESS) kernels.push(elf);
    else if (entry === BOOT_ADDRESS && !basename(elf).startsWith('_')) bootElf ??= elf;
    else if (!/\.(o|out|elf)$/.test(elf) && !programs.has(guestName(elf))) {
      programs.set(guestName(elf), { name: guestName(elf), elf });
    }
  }
  const kernelElf = kernels.find((elf) => /^kernel(\.elf)?$/.test(basename(elf))) ?? kernels.at(0);
  return { bootImage, fsImage, kernelElf, bootElf, programs: [...programs.values()] };
}
