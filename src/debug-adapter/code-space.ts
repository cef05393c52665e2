import type { Address } from '../../emulator';
import type { Memory } from '../arch';
import type { Guest, Thread } from '../guest';
import type { CodeFinder, CodeSpace, Image } from '../symbols';
import { UserError } from '../user-error';
import type { Inspection } from './inspection';
import type { Reference } from './references';

/** A program as it is before it has run. */
function contentsOf({ elf }: Image): Memory {
  const loaded = elf.sections.filter((section) => section.loaded);
  const byteAt = (address: Address): number => {
    const section = loaded.find(({ start, end }) => address >= start && address < end);
    return section?.bytes[address - section.start] ?? 0;
  };
  const isLoaded = (address: Address): boolean =>
    loaded.some(({ start }) => address >= start) && loaded.some(({ end }) => address < end);
  return {
    read: (address, length) =>
      isLoaded(address) ? Uint8Array.from({ length }, (_, i) => byteAt(address + i)) : undefined,
    write: () => false,
  };
}

function finderFor({ symbols }: Guest, program: Image | undefined, user: boolean): CodeFinder {
  return (address) => {
    if (program?.hasCodeAt(address)) return { image: program, bias: 0 };
    // A program's data may lie where the boot sector once did.
    if (user && !symbols.isKernelAddress(address)) return undefined;
    const code = symbols.privilegedCodeAt(address);
    const boots = code && symbols.boot.includes(code.image);
    return code && { image: code.image, bias: code.address - address, boots };
  };
}

function spaceOfThread(guest: Guest, thread: Thread): CodeSpace {
  const program = guest.programOf(thread);
  const user = program !== undefined || thread.process !== undefined;
  return {
    architecture: guest.architecture,
    memory: guest.spaceOf(thread),
    find: finderFor(guest, program, user),
  };
}

/** A reference to a program outlasts its process: after an exit or an exec, the file is read. */
export function codeSpaceOf(inspection: Inspection, { threadId, program }: Reference): CodeSpace {
  const { guest } = inspection;
  if (program === undefined) return spaceOfThread(guest, inspection.thread(threadId));
  const image = guest.symbols.programs.find(({ name }) => name === program);
  if (!image) throw new UserError(`There is no program "${program.slice(0, 40)}" in this build.`);
  const thread = threadId === undefined ? undefined : guest.thread(threadId);
  if (thread && guest.programOf(thread) === image) return spaceOfThread(guest, thread);
  return {
    architecture: image.architecture,
    memory: contentsOf(image),
    find: finderFor(guest, image, true),
  };
}
