import { type Address, type Cpu, PAGE_BYTES } from '../../../emulator';
import type { Guest } from '../guest';

/** A physical address divided by the size of a page. */
export type PageNumber = number;

/** No allocator hands out the first page, so its number stands for none. */
export const NO_PAGE = 0;

export function pageOf(physical: Address): PageNumber {
  return Math.floor(physical / PAGE_BYTES);
}

/** The page of RAM that a kernel pointer leads into, or `NO_PAGE`. */
export function pageBehind({ symbols, machine }: Guest, pointer: Address): PageNumber {
  const physical = pointer - symbols.kernelOffset;
  return physical > 0 && physical < machine.ramBytes ? pageOf(physical) : NO_PAGE;
}

/** The pointer by which the kernel knows a page. */
export function pointerToPage({ symbols }: Guest, page: PageNumber): Address {
  return page * PAGE_BYTES + symbols.kernelOffset;
}

/** The pointer of an empty stack is just past its end. */
export function stackPageAt(guest: Guest, stackPointer: Address): PageNumber {
  return pageBehind(guest, stackPointer - 1);
}

/** For a CPU in the kernel. The page tells one thread from another, whatever `struct proc` holds. */
export function stackPageOf(guest: Guest, cpu: Cpu): PageNumber {
  return stackPageAt(guest, guest.stackPointer(cpu));
}

/** The word at a physical address. */
export function wordAt({ machine, architecture }: Guest, physical: Address): number {
  const bytes = machine.readPhysical(physical, architecture.wordBytes);
  let word = 0;
  for (let i = bytes.length - 1; i >= 0; i--) word = word * 256 + bytes[i];
  return word;
}

/** The words of some physical memory. They are as wide as the entries of a page table. */
export function wordsAt(guest: Guest, physical: Address, bytes: number): ArrayLike<number> {
  const { wordBytes } = guest.architecture;
  const { buffer } = guest.machine.readPhysical(physical, bytes - (bytes % wordBytes));
  if (wordBytes === Uint32Array.BYTES_PER_ELEMENT) return new Uint32Array(buffer);
  return Array.from(new BigUint64Array(buffer), Number);
}
