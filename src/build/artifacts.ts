import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { ELF_HEADER_BYTES, MAX_ELF_BYTES } from '../formats/elf/elf';
import { isGuestProgram, parseGuestElf } from './target';
import { entriesOf, isFile, readHead, statOf } from './files';
import type { BuiltSystem } from './types';

export type ElfFiles = Pick<BuiltSystem, 'kernelElf' | 'bootElf' | 'startElf' | 'programs'>;

const SEARCH_DEPTH = 4;
export const BOOT_ADDRESS = 0x7c00;
const START_ADDRESS = 0x7000;
/** Kernels are entered at or above 1 MB; programs are linked at 0 or a page or so above. */
const KERNEL_ADDRESS = 0x100000;

/** As mkfs names it: makefiles put `_` before programs, so that the host never runs them. */
export function guestName(path: string): string {
  return basename(path).replace(/^_/, '');
}

export function isProgramFile(path: string): boolean {
  return isFile(path) && isGuestProgram(readHead(path, ELF_HEADER_BYTES));
}

/** Lists the files below a folder, those nearest to it first. */
export function filesBelow(folder: string, depth = SEARCH_DEPTH): string[] {
  const entries = entriesOf(folder).filter(({ name }) => !/^\.|^node_modules$/.test(name));
  const folders = depth === 0 ? [] : entries.filter((entry) => entry.isDirectory());
  return [
    ...entries.map((entry) => join(folder, entry.name)).filter(isFile),
    ...folders.flatMap((entry) => filesBelow(join(folder, entry.name), depth - 1)),
  ];
}

interface Linked {
  readonly path: string;
  readonly name: string;
  readonly entry: number;
  readonly textAddress?: number;
  /** A file made by `objcopy --only-keep-debug` has no code, and a stripped one no DWARF. */
  readonly worth: number;
}

function inspect(path: string): Linked[] {
  if (!isProgramFile(path) || (statOf(path)?.size ?? 0) > MAX_ELF_BYTES) return [];
  try {
    const elf = parseGuestElf(readFileSync(path));
    const name = guestName(path).replace(/\.(o|out|elf|debug|dbg|img)$/, '');
    const text = elf.section('.text');
    const hasDwarf = elf.section('.debug_info') !== undefined;
    const worth = 2 * Number(hasDwarf) + Number(!text?.zeroFilled);
    return [{ path, name, entry: elf.entry, textAddress: text?.start, worth }];
  } catch {
    return []; // Cut short, so of no use to the debugger.
  }
}

/** Tells ELF files apart by where they are linked, since every layout names them differently. */
export function findElfFiles(files: readonly string[]): ElfFiles {
  // Where a tree strips a copy, the one with symbols goes first.
  const linked = files.flatMap(inspect).sort((a, b) => b.worth - a.worth);
  const at = (address: number): Linked[] => linked.filter((elf) => elf.textAddress === address);
  const high = linked.filter(
    ({ entry, path }) => entry >= KERNEL_ADDRESS && !/^_/.test(basename(path)),
  );
  const kernel = high.find(({ name }) => name === 'kernel') ?? high.at(0);
  const others = new Set([...high, ...at(BOOT_ADDRESS), ...at(START_ADDRESS)]);
  const programs = new Map<string, string>();
  for (const elf of linked) {
    if (!others.has(elf) && !programs.has(elf.name)) programs.set(elf.name, elf.path);
  }
  return {
    kernelElf: kernel?.path,
    bootElf: at(BOOT_ADDRESS).at(0)?.path,
    startElf: at(START_ADDRESS).at(0)?.path,
    programs: [...programs].map(([name, elf]) => ({ name, elf })),
  };
}
