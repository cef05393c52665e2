import { Page } from './layout';

const GROUP_PAGES = 64;
const POINTER_BYTES = 8;

type Group = readonly (Uint8Array | undefined)[];

/** Copies of pages, in groups. Snapshots share every page and group that did not change. */
export type PageSnapshot = readonly Group[];

const UNWRITTEN: Group = new Array<undefined>(GROUP_PAGES).fill(undefined);

/**
 * Incremental snapshots of RAM or a disk. A page that had not been written when a snapshot was
 * taken is not in it, and restoring leaves that page alone.
 */
export class PageHistory {
  private readonly isDirty: Uint8Array;
  private dirty: number[] = [];
  private latest: PageSnapshot;

  constructor(private readonly bytes: Uint8Array) {
    const pages = Math.ceil(bytes.length / Page.Bytes);
    this.isDirty = new Uint8Array(pages);
    this.latest = new Array<Group>(Math.ceil(pages / GROUP_PAGES)).fill(UNWRITTEN);
  }

  markDirty(page: number): void {
    if (this.isDirty[page]) return;
    this.isDirty[page] = 1;
    this.dirty.push(page);
  }

  copyOf(page: number): Uint8Array {
    // `slice` would copy nothing when the bytes are one of Node's buffers.
    const start = page * Page.Bytes;
    return new Uint8Array(this.bytes.subarray(start, start + Page.Bytes));
  }

  save(): PageSnapshot {
    const changed = new Map<number, (Uint8Array | undefined)[]>();
    for (const page of this.takeDirty()) {
      const index = Math.floor(page / GROUP_PAGES);
      const group = changed.get(index) ?? [...this.latest[index]];
      changed.set(index, group);
      group[page % GROUP_PAGES] = this.copyOf(page);
    }
    if (changed.size > 0) this.latest = this.latest.map((old, index) => changed.get(index) ?? old);
    return this.latest;
  }

  /** `onPage` hears of each page that may have changed, and whether the snapshot had it. */
  restore(snapshot: PageSnapshot, onPage: (page: number, saved: boolean) => void): void {
    snapshot.forEach((group, index) => {
      const current = this.latest[index];
      if (group === current) return;
      group.forEach((copy, i) => {
        if (copy !== current[i]) this.markDirty(index * GROUP_PAGES + i);
      });
    });
    for (const page of this.takeDirty()) {
      const copy = snapshot[Math.floor(page / GROUP_PAGES)][page % GROUP_PAGES];
      if (copy) this.bytes.set(copy, page * Page.Bytes);
      onPage(page, copy !== undefined);
    }
    this.latest = snapshot;
  }

  private takeDirty(): number[] {
    const pages = this.dirty;
    for (const page of pages) this.isDirty[page] = 0;
    this.dirty = [];
    return pages;
  }
}

export function snapshotBytes(snapshots: readonly PageSnapshot[]): number {
  const groups = new Set<Group>();
  const pages = new Set<Uint8Array | undefined>();
  let pointers = 0;
  for (const snapshot of new Set(snapshots)) {
    pointers += snapshot.length;
    for (const group of snapshot) groups.add(group);
  }
  for (const group of groups) for (const page of group) pages.add(page);
  pages.delete(undefined);
  return pages.size * Page.Bytes + (pointers + groups.size * GROUP_PAGES) * POINTER_BYTES;
}
