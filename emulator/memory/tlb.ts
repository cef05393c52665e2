import { Layout, Page } from './layout';

/**
 * An entry is a window of linear addresses within one page, which can be accessed with no further
 * thought. Whatever needs attention, such as a watched variable or compiled code, is left outside
 * the window, so it slows down nothing else on its page.
 */
export const enum TlbEntry {
  Start = 0,
  /** The length less three, so that a word is checked with one comparison. */
  Room = 4,
  /** From linear address to host address. */
  Delta = 8,
  /** The same if the window is the whole page, and otherwise 0. */
  WholeDelta = 12,
  Bytes = 16,
  /** An address shifted and masked by these is its entry's offset. Every page has its own. */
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

export class Tlb {
  private readonly words: Int32Array;
  private readonly filled: number[] = [];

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
    const { words } = this;
    const entry = entryIndex(start, access);
    if (words[entry + TlbEntry.Room / 4] === 0) this.filled.push(entry);
    words[entry] = start;
    words[entry + TlbEntry.Room / 4] = length - 3;
    words[entry + TlbEntry.Delta / 4] = host - start;
    words[entry + TlbEntry.WholeDelta / 4] = length === Page.Bytes ? host - start : 0;
  }

  clear(): void {
    const { words, filled } = this;
    while (filled.length > 0) {
      const entry = filled.pop()!;
      words[entry + TlbEntry.WholeDelta / 4] = words[entry + TlbEntry.Room / 4] = 0;
    }
  }
}
