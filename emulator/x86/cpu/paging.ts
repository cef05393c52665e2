import { fault, Vector } from './fault';
import { Cr0, Cr4, Word } from './state';
import type { PageWalk } from '../../machine';
import { TranslationFlag } from '../../memory/guest-tlb';
import { Page } from '../../memory/layout';
import { type PageTables, type Paging, UNMAPPED } from '../../memory/paging';
import type { Ram } from '../../memory/ram';
import { Access } from '../../memory/tlb';

const enum Pte {
  Present = 1 << 0,
  Writable = 1 << 1,
  User = 1 << 2,
  Accessed = 1 << 5,
  Dirty = 1 << 6,
  Large = 1 << 7,
  Global = 1 << 8,
  Frame = ~0xfff,
  LargeFrame = ~0x3fffff,
}

const ENTRY_BYTES = 4;
/** Bit 20 of a physical address, in a frame number. */
const A20_FRAME_BIT = 0x100;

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

/** A write to a clean page is walked anew, to mark it dirty. */
function tlbFlagsOf(state: Int32Array, entry: number): number {
  const isDirty = (entry & Pte.Dirty) !== 0;
  const isWritable = isDirty && (entry & Pte.Writable) !== 0;
  let flags = 1 << Access.Read;
  if (state[Word.Cr0] & Cr0.WriteProtect ? isWritable : isDirty) flags |= 1 << Access.Write;
  // The bits for a user's accesses are those for the kernel's, shifted.
  if (entry & Pte.User) flags |= (isWritable ? flags : 1 << Access.Read) << Access.User;
  if (entry & Pte.Global && state[Word.Cr4] & Cr4.GlobalPages) flags |= TranslationFlag.Global;
  return entry & Pte.Large ? flags | TranslationFlag.Large : flags;
}

/** The page directory that a CPU uses, or undefined while its paging is off. */
export function directoryOf(state: Int32Array): number | undefined {
  return state[Word.Cr0] & Cr0.Paging ? (state[Word.Cr3] & Pte.Frame) >>> 0 : undefined;
}

/** Two-level paging with 4 MB pages, and the A20 gate that comes after it. */
export class X86Paging implements Paging {
  readonly entryBytes = ENTRY_BYTES;
  readonly cachedEntryBits = Pte.Present | Pte.Accessed;
  /** The last walk's final entry, with the rights of both levels. It is 0 while paging is off. */
  private lastEntry = 0;
  private frameMask = ~A20_FRAME_BIT;
  private readonly peekEntry = (address: number): number =>
    address >>> 0 < this.ram.size ? this.ram.peekWord(address) : 0;

  constructor(
    /** The running CPU's. */
    private readonly state: Int32Array,
    private readonly ram: Ram,
  ) {}

  /** The TLB must be flushed after this. */
  setA20(open: boolean): void {
    this.frameMask = open ? -1 : ~A20_FRAME_BIT;
  }

  walk(tables: PageTables, linear: number, access: Access, tentative: boolean): number {
    const { state } = this;
    this.lastEntry = 0;
    if ((state[Word.Cr0] & Cr0.Paging) === 0) return (linear >>> Page.Shift) & this.frameMask;
    const pdeSlot = directorySlot(state[Word.Cr3], linear);
    const pde = tables.readEntry(pdeSlot);
    const large = isLarge(pde, state[Word.Cr4]);
    const lastLevel = large || (pde & Pte.Present) === 0;
    const slot = lastLevel ? pdeSlot : tableSlot(pde, linear);
    const entry = lastLevel ? pde : tables.readEntry(slot);

    const write = (access & Access.Write) !== 0;
    let needed = Pte.Present;
    if (access & Access.User) needed |= Pte.User;
    if (write && (access & Access.User || state[Word.Cr0] & Cr0.WriteProtect))
      needed |= Pte.Writable;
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
    const inherited = pde | ~(Pte.User | Pte.Writable);
    this.lastEntry = (entry & inherited & ~Pte.Large) | marks | (large ? Pte.Large : 0);
    return frameOf(entry, large, linear) & this.frameMask;
  }

  get foundUserPage(): boolean {
    return (this.lastEntry & Pte.User) !== 0;
  }

  lastTranslation(frame: number): number {
    return this.lastEntry && (frame << Page.Shift) | tlbFlagsOf(this.state, this.lastEntry);
  }

  /** Given another CPU's state or another directory, it looks in that address space. */
  peekFrame(
    linear: number,
    state = this.state,
    directory = directoryOf(state),
    read = this.peekEntry,
  ): number {
    if (directory === undefined) return (linear >>> Page.Shift) & this.frameMask;
    const pde = read(directorySlot(directory, linear));
    if ((pde & Pte.Present) === 0) return UNMAPPED;
    const large = isLarge(pde, state[Word.Cr4]);
    const entry = large ? pde : read(tableSlot(pde, linear));
    return entry & Pte.Present ? frameOf(entry, large, linear) : UNMAPPED;
  }

  /** The entries that `peekFrame` reads, and what they allow between them. */
  peekEntries(linear: number, state: Int32Array, directory?: number): Omit<PageWalk, 'physical'> {
    const entries: { address: number; length: number }[] = [];
    let bits = -1;
    this.peekFrame(linear, state, directory, (address) => {
      const entry = this.peekEntry(address);
      entries.push({ address: address >>> 0, length: ENTRY_BYTES });
      bits &= entry;
      return entry;
    });
    return { entries, user: (bits & Pte.User) !== 0, writable: (bits & Pte.Writable) !== 0 };
  }
}
