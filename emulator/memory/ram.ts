import { Layout, Page } from './layout';
import { PageHistory, type PageSnapshot } from './page-history';

/** What is known of each page of RAM. All zero means a page of zeros that is not resident. */
const enum Record {
  /** The first bytes of a page that is not resident. The rest of it is `Fill`. */
  HeadBytes = 12,
  Fill = HeadBytes,
  HeadAccesses = 13,
  Resident = 14,
  Bytes = 16,
}

const RECORD_PAGES = (Layout.Ram - Layout.PageRecords) / Page.Bytes;
const LOW_MEMORY_BYTES = 0x100000;
/** A head cannot go in the TLB, so a page whose head is busy is better off resident. */
const MAX_HEAD_ACCESSES = 16;

/**
 * Physical memory. A kernel's allocator fills every free page with one byte and threads a list
 * through their first words. Touching that much host memory would take longer than the rest of
 * the boot, so such a page is kept as its fill byte and its head until it is really used.
 */
export class Ram {
  /** Always resident, for the screen and the firmware's tables. */
  readonly lowMemory: Uint8Array;
  readonly size: number;
  readonly frameCount: number;
  private readonly bytes: Uint8Array;
  private readonly words: Int32Array;
  private readonly history: PageHistory;

  constructor(buffer: ArrayBuffer) {
    this.size = buffer.byteLength - Layout.Ram;
    this.frameCount = this.size >> Page.Shift;
    this.bytes = new Uint8Array(buffer);
    this.words = new Int32Array(buffer);
    this.lowMemory = new Uint8Array(buffer, Layout.Ram, LOW_MEMORY_BYTES);
    this.history = new PageHistory(this.bytes.subarray(Layout.PageRecords));
    for (let frame = 0; frame < LOW_MEMORY_BYTES / Page.Bytes; frame++) {
      this.bytes[this.changeRecord(frame) + Record.Resident] = 1;
      this.history.markDirty(RECORD_PAGES + frame);
    }
  }

  isResident(frame: number): boolean {
    return this.bytes[recordOf(frame) + Record.Resident] !== 0;
  }

  /** The host address of a whole page. */
  page(frame: number, write: boolean): number {
    if (!this.isResident(frame)) this.makeResident(frame);
    if (write) this.history.markDirty(RECORD_PAGES + frame);
    return Layout.Ram + (frame << Page.Shift);
  }

  /** The host address of some bytes within a page, good for one access. */
  locate(frame: number, offset: number, size: number, write: boolean): number {
    if (offset + size <= Record.HeadBytes && !this.isResident(frame)) {
      const record = this.changeRecord(frame);
      if (++this.bytes[record + Record.HeadAccesses] <= MAX_HEAD_ACCESSES) return record + offset;
    }
    return this.page(frame, write) + offset;
  }

  fillPage(frame: number, byte: number): void {
    if (this.isResident(frame)) {
      const start = this.page(frame, true);
      this.bytes.fill(byte, start, start + Page.Bytes);
      return;
    }
    const record = this.changeRecord(frame) >> 2;
    const { words } = this;
    words[record] = words[record + 1] = words[record + 2] = Math.imul(byte, 0x01010101);
    words[record + Record.Fill / 4] = byte;
  }

  /** The aligned word at a physical address in RAM. */
  peekWord(address: number): number {
    const frame = address >>> Page.Shift;
    if (this.isResident(frame)) return this.words[(Layout.Ram + address) >> 2];
    const offset = address & Page.OffsetMask;
    if (offset < Record.HeadBytes) return this.words[(recordOf(frame) + offset) >> 2];
    return Math.imul(this.bytes[recordOf(frame) + Record.Fill], 0x01010101);
  }

  peekByte(address: number): number {
    return (this.peekWord(address & ~3) >> ((address & 3) * 8)) & 0xff;
  }

  /** For pairs of a physical address and the word that is expected there. */
  holds(pairs: readonly number[]): boolean {
    for (let i = 0; i < pairs.length; i += 2)
      if (this.peekWord(pairs[i]) !== pairs[i + 1]) return false;
    return true;
  }

  /** Fills `target` from within one page. */
  peek(frame: number, offset: number, target: Uint8Array): void {
    const end = offset + target.length;
    if (this.isResident(frame)) {
      const start = this.page(frame, false);
      target.set(this.bytes.subarray(start + offset, start + end));
      return;
    }
    const record = recordOf(frame);
    target.fill(this.bytes[record + Record.Fill]);
    target.set(this.bytes.subarray(record + offset, record + Math.min(end, Record.HeadBytes)));
  }

  save(): PageSnapshot {
    return this.history.save();
  }

  restore(snapshot: PageSnapshot): void {
    this.history.restore(snapshot, (page, saved) => {
      // Pages of RAM that the snapshot lacks were not resident, so only records need resetting.
      if (saved || page >= RECORD_PAGES) return;
      const start = Layout.PageRecords + page * Page.Bytes;
      this.bytes.fill(0, start, start + Page.Bytes);
    });
  }

  private makeResident(frame: number): void {
    const record = this.changeRecord(frame);
    const start = Layout.Ram + (frame << Page.Shift);
    this.bytes.fill(this.bytes[record + Record.Fill], start, start + Page.Bytes);
    this.bytes.copyWithin(start, record, record + Record.HeadBytes);
    this.bytes[record + Record.Resident] = 1;
    this.history.markDirty(RECORD_PAGES + frame);
  }

  private changeRecord(frame: number): number {
    this.history.markDirty((frame * Record.Bytes) >>> Page.Shift);
    return recordOf(frame);
  }
}

function recordOf(frame: number): number {
  return Layout.PageRecords + frame * Record.Bytes;
}

/** The inverse of `Ram.locate`. */
export function physicalAddressOf(host: number): number {
  if (host >= Layout.Ram) return host - Layout.Ram;
  const record = host - Layout.PageRecords;
  return Math.floor(record / Record.Bytes) * Page.Bytes + (record % Record.Bytes);
}
