import { Page } from './layout';
import { PageHistory, type PageSnapshot } from './page-history';

export const SECTOR_BYTES = 512;

/**
 * A disk image that can be taken back to a snapshot. A page is first copied when the guest first
 * writes to it, so a large image costs no more than the part of it that changes.
 */
export class Disk {
  private readonly history: PageHistory;
  /** Each page that has ever been written, as it was at power-on. */
  private readonly originals = new Map<number, Uint8Array>();

  constructor(private readonly bytes: Uint8Array) {
    this.history = new PageHistory(bytes);
  }

  /** An image may end inside its last sector, and the rest of that sector is then dropped. */
  writeSector(sector: number, data: Uint8Array): void {
    const { bytes, originals } = this;
    const start = sector * SECTOR_BYTES;
    const page = Math.floor(start / Page.Bytes);
    if (!originals.has(page)) originals.set(page, this.history.copyOf(page));
    this.history.markDirty(page);
    bytes.set(data.subarray(0, Math.min(SECTOR_BYTES, bytes.length - start)), start);
  }

  save(): PageSnapshot {
    return this.history.save();
  }

  restore(snapshot: PageSnapshot): void {
    this.history.restore(snapshot, (page, saved) => {
      if (!saved) this.bytes.set(this.originals.get(page)!, page * Page.Bytes);
    });
  }
}
