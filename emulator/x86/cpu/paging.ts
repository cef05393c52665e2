import { fault, Vector } from './fault';
import { Cr0, Cr4, Word } from './state';
import { Page } from '../../memory/layout';
import { Access } from '../../memory/tlb';

export const enum Pte {
  Present = 1 << 0,
  Writable = 1 << 1,
  User = 1 << 2,
  Accessed = 1 << 5,
  Dirty = 1 << 6,
  Large = 1 << 7,
  Frame = ~0xfff,
  LargeFrame = ~0x3fffff,
}

export const UNMAPPED = -1;

export interface PageTables {
  readEntry(address: number): number;
  writeEntry(address: number, entry: number): void;
}

const directorySlot = (directory: number, linear: number): number =>
  (directory & Pte.Frame) | ((linear >>> 22) << 2);
const tableSlot = (pde: number, linear: number): number =>
  (pde & Pte.Frame) | ((linear >>> 10) & 0xffc);
const isLarge = (pde: number, cr4: number): boolean =>
  (pde & Pte.Large) !== 0 && (cr4 & Cr4.LargePages) !== 0;

function frameOf(entry: number, large: boolean, linear: number): number {
  return (large ? (entry & Pte.LargeFrame) | (linear & ~Pte.LargeFrame) : entry) >>> Page.Shift;
}

function pageFault(linear: number, access: Access, present: number): Error {
  // `Access` has the write and user bits in the order of the error code.
  return fault(Vector.PageFault, present | (access << 1), linear >>> 0);
}

/**
 * The frame behind an access, with the accessed and dirty bits set as the access would set them.
 * A walk that is only `tentative` gives `UNMAPPED` rather than change a bit or fault.
 */
export function walk(
  state: Int32Array,
  tables: PageTables,
  linear: number,
  access: Access,
  tentative: boolean,
): number {
  if ((state[Word.Cr0] & Cr0.Paging) === 0) return linear >>> Page.Shift;
  const pdeSlot = directorySlot(state[Word.Cr3], linear);
  const pde = tables.readEntry(pdeSlot);
  const large = isLarge(pde, state[Word.Cr4]);
  const lastLevel = large || (pde & Pte.Present) === 0;
  const slot = lastLevel ? pdeSlot : tableSlot(pde, linear);
  const entry = lastLevel ? pde : tables.readEntry(slot);

  const write = (access & Access.Write) !== 0;
  let needed = Pte.Present;
  if (access & Access.User) needed |= Pte.User;
  if (write && (access & Access.User || state[Word.Cr0] & Cr0.WriteProtect)) needed |= Pte.Writable;
  if ((pde & entry & needed) !== needed) {
    if (tentative) return UNMAPPED;
    throw pageFault(linear, access, entry & Pte.Present);
  }

  const marks = write ? Pte.Accessed | Pte.Dirty : Pte.Accessed;
  if ((entry & marks) !== marks || (pde & Pte.Accessed) === 0) {
    if (tentative) return UNMAPPED;
    tables.writeEntry(pdeSlot, pde | Pte.Accessed);
    tables.writeEntry(slot, entry | marks);
  }
  return frameOf(entry, large, linear);
}

/** The frame that an address is mapped to, whatever its permissions, or `UNMAPPED`. */
export function lookUp(
  read: (address: number) => number,
  directory: number,
  cr4: number,
  linear: number,
): number {
  const pde = read(directorySlot(directory, linear));
  if ((pde & Pte.Present) === 0) return UNMAPPED;
  const large = isLarge(pde, cr4);
  const entry = large ? pde : read(tableSlot(pde, linear));
  return entry & Pte.Present ? frameOf(entry, large, linear) : UNMAPPED;
}
