import { Layout, Page } from './layout';
import { Parking } from './parking';

/**
 * An entry is a window of linear addresses within one page, which can be accessed with no further
 * checks. Whatever needs attention, such as a watched variable or compiled code, is left outside
 * the window, so it slows down nothing else on its page.
 */
export const enum TlbEntry {
  Start = 0,
  /** The length less three, so that a word is checked with one comparison. */
  Room = 4,
  /** Added to a linear address, this gives the host address. */
  Delta = 8,
  /** The same if the window is the whole page, and otherwise 0. */
  WholeDelta = 12,
  Bytes = 16,
  /**
   * An address shifted and masked by these is its entry's offset. Every page of a 32-bit address
   * space has an entry of its own.
   */
  Shift = 8,
  Mask = 0xfffff0,
  TableBytes = 0x1000000,
}

/** Added to one another, these name one of the four tables. */
export const enum Access {
  Read = 0,
  Write = 1,
  User = 2,
}

export function tlbTable(access: Access): number {
  return Layout.Tlbs + access * TlbEntry.TableBytes;
}

function entryIndex(linear: number, access: Access): number {
  return (tlbTable(access) + ((linear >>> TlbEntry.Shift) & TlbEntry.Mask)) >> 2;
}

/**
 * An address space's entries are parked while another space is in use, if it has at most this many.
 * Copying more back would take longer than walking the tables again for the few that get used.
 */
const MAX_PARKED_ENTRIES = 64;

const ENTRY_WORDS = TlbEntry.Bytes / 4;

/** The entries of one address space. */
class Entries {
  /** Their indices, as far as `count`. */
  readonly filled: number[] = [];
  count = 0;
  /** A copy of their words from when they were last parked. It is out of date if `hasChanged`. */
  readonly parked = new Int32Array(MAX_PARKED_ENTRIES * ENTRY_WORDS);
  hasChanged = false;
}

export class Tlb {
  private readonly words: Int32Array;
  private readonly parking = new Parking(
    () => new Entries(),
    (entries) => (entries.count = 0),
  );
  private entries = this.parking.current;

  constructor(buffer: ArrayBuffer) {
    this.words = new Int32Array(buffer, 0, Layout.PageRecords >> 2);
  }

  /** The host address, or 0. */
  find(linear: number, access: Access): number {
    const { words } = this;
    const entry = entryIndex(linear, access);
    const inside = (linear - words[entry]) >>> 0 < words[entry + TlbEntry.Room / 4];
    return inside ? (linear + words[entry + TlbEntry.Delta / 4]) | 0 : 0;
  }

  fill(start: number, length: number, host: number, access: Access): void {
    if (length <= 3) return;
    const { words, entries } = this;
    const entry = entryIndex(start, access);
    if (words[entry + TlbEntry.Room / 4] === 0) entries.filled[entries.count++] = entry;
    entries.hasChanged = true;
    words[entry] = start;
    words[entry + TlbEntry.Room / 4] = length - 3;
    words[entry + TlbEntry.Delta / 4] = host - start;
    words[entry + TlbEntry.WholeDelta / 4] = length === Page.Bytes ? host - start : 0;
  }

  switchSpace(from: number, to: number): void {
    this.park();
    const { words } = this;
    const { filled, count, parked } = (this.entries = this.parking.switchSpace(from, to));
    for (let i = 0; i < count; i++) copyEntry(parked, i * ENTRY_WORDS, words, filled[i]);
  }

  clear(): void {
    this.empty();
    this.entries = this.parking.clear();
  }

  private park(): void {
    const { words, entries } = this;
    const { filled, count, parked } = entries;
    const fits = count <= MAX_PARKED_ENTRIES;
    if (fits && entries.hasChanged)
      for (let i = 0; i < count; i++) copyEntry(words, filled[i], parked, i * ENTRY_WORDS);
    entries.hasChanged = false;
    this.empty();
    if (!fits) entries.count = 0;
  }

  private empty(): void {
    const { words } = this;
    const { filled, count } = this.entries;
    for (let i = 0; i < count; i++)
      words[filled[i] + TlbEntry.WholeDelta / 4] = words[filled[i] + TlbEntry.Room / 4] = 0;
  }
}

function copyEntry(source: Int32Array, from: number, target: Int32Array, to: number): void {
  target[to] = source[from];
  target[to + 1] = source[from + 1];
  target[to + 2] = source[from + 2];
  target[to + 3] = source[from + 3];
}
