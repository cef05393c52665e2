import { type Address, PAGE_BYTES } from '../../emulator';
import type { Memory } from '../arch';
import { covers, Image } from '../symbols';
import { UserError } from '../user-error';

/**
 * A program is still taken for itself with this share of its bytes changed. Another build of it has
 * its library at other addresses, and so differs in far more.
 */
const MAX_DAMAGED_SHARE = 1 / 3;

/** The paths of a system's ELF files. */
export interface SymbolFiles {
  readonly kernelElf?: string;
  /** The boot sector, and the code with which the other CPUs start. */
  readonly bootElf?: string;
  readonly startElf?: string;
  readonly programs: readonly { readonly name: string; readonly elf?: string }[];
}

export interface SymbolOptions {
  /** Finds the user's file for a source path that the compiler recorded. */
  readonly findSource?: (path: string) => string | undefined;
  readonly onProblem?: (message: string) => void;
  /** Without a debugger, the programs' symbols are needed only if one of them crashes. */
  readonly programs?: 'now' | 'when-needed';
}

/** An instruction, by the address that the linker gave it. */
export interface Code {
  readonly image: Image;
  readonly address: Address;
}

/** The image's code and constants, page by page, beside what is mapped in their place. */
function* pagesOf(image: Image, memory: Memory): Generator<[Uint8Array, Uint8Array]> {
  for (const { loaded, executable, writable, start, bytes } of image.elf.sections) {
    if (!loaded || (writable && !executable)) continue;
    for (let offset = 0, length; offset < bytes.length; offset += length) {
      length = Math.min(bytes.length - offset, PAGE_BYTES - ((start + offset) % PAGE_BYTES));
      const actual = memory.read(start + offset, length);
      if (actual) yield [bytes.subarray(offset, offset + length), actual];
    }
  }
}

function isLoadedIn(image: Image, memory: Memory): boolean {
  let seen = false;
  for (const [expected, actual] of pagesOf(image, memory)) {
    if (Buffer.compare(expected, actual)) return false;
    seen = true;
  }
  return seen;
}

/** In xv6, a write through a null pointer lands in the program's own code. */
function isDamagedIn(image: Image, memory: Memory): boolean {
  let [total, changed] = [0, 0];
  for (const [expected, actual] of pagesOf(image, memory)) {
    total += expected.length;
    for (let i = 0; i < expected.length; i++) changed += Number(expected[i] !== actual[i]);
  }
  return changed < MAX_DAMAGED_SHARE * total;
}

/** The symbols of a whole system: boot sector, kernel and programs. */
export class SystemSymbols {
  /** What the kernel adds to a physical address to get its own address for it. */
  readonly kernelOffset: number;

  constructor(
    readonly kernel: Image | undefined,
    /** What a CPU runs before the kernel: the boot sector, and the other CPUs' start-up code. */
    readonly boot: readonly Image[],
    private userImages: readonly Image[] | (() => readonly Image[]),
  ) {
    const [first] = kernel?.elf.segments ?? [];
    this.kernelOffset = first ? first.start - first.physicalStart : 0;
  }

  get programs(): readonly Image[] {
    if (typeof this.userImages === 'function') this.userImages = this.userImages();
    return this.userImages;
  }

  get images(): Image[] {
    return [this.kernel, ...this.boot, ...this.programs].filter((image) => image !== undefined);
  }

  /** The privileged code at a virtual address. The kernel begins at its physical addresses. */
  privilegedCodeAt(pc: Address): Code | undefined {
    const { kernel } = this;
    if (kernel?.hasCodeAt(pc)) return { image: kernel, address: pc };
    const boot = this.boot.find((image) => image.hasCodeAt(pc));
    if (boot) return { image: boot, address: pc };
    const address = pc + this.kernelOffset;
    return kernel?.hasCodeAt(address) ? { image: kernel, address } : undefined;
  }

  /** Whether an address lies in the kernel's part of every address space. */
  isKernelAddress(address: Address): boolean {
    if (this.kernelOffset > 0) return address >= this.kernelOffset;
    return this.kernel?.elf.segments.some((segment) => covers(segment, address)) ?? false;
  }

  /**
   * The program in an address space, told by its bytes: a process's name can be changed, cut short
   * or given by a link. `name` only decides between identical programs, and vouches for a damaged one.
   */
  programIn(memory: Memory, name?: string): Image | undefined {
    const named = this.programs.filter((image) => image.name === name);
    return (
      [...named, ...this.programs].find((image) => isLoadedIn(image, memory)) ??
      named.find((image) => isDamagedIn(image, memory))
    );
  }
}

/** Never fails: a file that cannot be read is reported to `onProblem` and left out. */
export function readSymbols(system: SymbolFiles, options: SymbolOptions = {}): SystemSymbols {
  const { findSource, onProblem, programs = 'now' } = options;
  const paths = new Map<string, string>();
  const mapPath = (path: string): string => {
    const mapped = paths.get(path) ?? findSource?.(path) ?? path;
    paths.set(path, mapped);
    return mapped;
  };
  const load = (name: string, path: string | undefined): Image | undefined => {
    try {
      return path === undefined ? undefined : Image.load(name, path, { mapPath, onProblem });
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      onProblem?.(error.message);
      return undefined;
    }
  };
  const loadPrograms = (): Image[] =>
    system.programs.flatMap(({ name, elf }) => load(name, elf) ?? []);
  return new SystemSymbols(
    load('kernel', system.kernelElf),
    [load('bootblock', system.bootElf) ?? [], load('entryother', system.startElf) ?? []].flat(),
    programs === 'now' ? loadPrograms() : loadPrograms,
  );
}
