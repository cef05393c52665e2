import { Page } from './layout';
import type { Access } from './tlb';

/** A translation is a page's physical address, plus these. It is never 0. */
export const enum TranslationFlag {
  /** A bit for each `Access` that needs no new walk. */
  Accesses = 0xf,
  Large = 0x10,
  Global = 0x20,
  UsedByKernel = 0x40,
  UsedByUser = 0x80,
}

export function permits(translation: number, access: Access): boolean {
  return (translation & (1 << access)) !== 0;
}

export function frameOfTranslation(translation: number): number {
  return translation >>> Page.Shift;
}

/** Pages are held in groups, each of which is as big as a large page. */
const GROUP_SHIFT = 10;
const GROUP_PAGES = 1 << GROUP_SHIFT;
const GROUPS = 1 << (32 - Page.Shift - GROUP_SHIFT);

/** A walk is noted as its root table, page and translation. */
const WALK_WORDS = 3;
const MAX_WALKS = 8192;

export interface SavedGuestTlb {
  readonly root: number;
  readonly flushedAt: number;
  readonly emptiedAt: number;
  /** Pairs of a page and its translation. */
  readonly held: readonly number[];
  readonly leftovers: ReadonlyMap<number, number>;
}

/**
 * What one CPU's TLB would hold on real hardware, if it never ran out of room. It has no effect on
 * the run.
 *
 * Our own TLB is emptied before anything in it goes stale. Until then a walk is only noted, which
 * costs little, and most notes are never needed since the CPU has moved on to other tables.
 */
export class GuestTlb {
  /** The positions of the last flush, and of the last that included global pages. */
  flushedAt = 0;
  emptiedAt = 0;
  /**
   * QEMU has a TLB for each of the two modes, and a page fault changes neither. By page, these are
   * the translations that it would keep for one mode after a real CPU had dropped them.
   */
  readonly leftovers = new Map<number, number>();
  private root = 0;
  private readonly groups = new Array<Int32Array | undefined>(GROUPS).fill(undefined);
  private readonly hasLarge = new Uint8Array(GROUPS);
  /** The pages that have been given a translation, as far as `localCount`. */
  private readonly localPages: number[] = [];
  private localCount = 0;
  private readonly globalPages = new Set<number>();
  private readonly walks = new Int32Array(MAX_WALKS * WALK_WORDS);
  private walksEnd = 0;

  /** Our own TLB must then be flushed before the next walk. */
  get isFull(): boolean {
    return this.walksEnd === MAX_WALKS * WALK_WORDS;
  }

  /** Gives 0 for none. A walk that has only been noted is up to date, and does not count. */
  find(page: number): number {
    return this.groups[page >> GROUP_SHIFT]?.[page & (GROUP_PAGES - 1)] ?? 0;
  }

  hold(page: number, translation: number): void {
    if (translation & TranslationFlag.Global) this.globalPages.add(page);
    else if (this.find(page) === 0) this.localPages[this.localCount++] = page;
    if (translation & TranslationFlag.Large) this.hasLarge[page >> GROUP_SHIFT] = 1;
    const group = (this.groups[page >> GROUP_SHIFT] ??= new Int32Array(GROUP_PAGES));
    group[page & (GROUP_PAGES - 1)] = translation;
  }

  noteWalk(page: number, translation: number): void {
    const { walks, walksEnd } = this;
    walks[walksEnd] = this.root;
    walks[walksEnd + 1] = page;
    walks[walksEnd + 2] = translation;
    this.walksEnd += WALK_WORDS;
  }

  /** Takes in the walks of the tables in use. Those from before a flush cannot be told apart. */
  holdNotedWalks(): void {
    const { walks, walksEnd, root } = this;
    for (let at = 0; at < walksEnd; at += WALK_WORDS) {
      if (walks[at] !== root) continue;
      const held = this.find(walks[at + 1]);
      if ((held & TranslationFlag.Global) === 0) this.hold(walks[at + 1], held | walks[at + 2]);
    }
    this.walksEnd = 0;
  }

  drop(page: number): void {
    const group = this.groups[page >> GROUP_SHIFT];
    if (group) group[page & (GROUP_PAGES - 1)] = 0;
  }

  /** Drops a page, and the rest of any large page that it lies in. */
  invalidate(page: number): void {
    const index = page >> GROUP_SHIFT;
    this.drop(page);
    if (!this.hasLarge[index]) return;
    this.hasLarge[index] = 0;
    this.groups[index]?.forEach((translation, at, group) => {
      if (translation & TranslationFlag.Large) group[at] = 0;
    });
  }

  /** Drops all but global pages, as loading a root table does. */
  flush(root: number, position: number): void {
    const { localPages } = this;
    for (let i = 0; i < this.localCount; i++)
      if ((this.find(localPages[i]) & TranslationFlag.Global) === 0) this.drop(localPages[i]);
    this.localCount = 0;
    if (this.leftovers.size > 0) this.leftovers.clear();
    this.root = root;
    this.flushedAt = position;
  }

  empty(position: number): void {
    for (const page of this.globalPages) this.drop(page);
    this.globalPages.clear();
    this.walksEnd = 0;
    this.flush(this.root, (this.emptiedAt = position));
  }

  /** No walk may be waiting for `holdNotedWalks`. */
  save(): SavedGuestTlb {
    const held: number[] = [];
    for (const page of [...this.localPages.slice(0, this.localCount), ...this.globalPages])
      if (this.find(page) !== 0) held.push(page, this.find(page));
    const { root, flushedAt, emptiedAt } = this;
    return { root, flushedAt, emptiedAt, held, leftovers: new Map(this.leftovers) };
  }

  restore({ root, flushedAt, emptiedAt, held, leftovers }: SavedGuestTlb): void {
    this.empty(emptiedAt);
    this.flush(root, flushedAt);
    for (let at = 0; at < held.length; at += 2) this.hold(held[at], held[at + 1]);
    for (const [page, translation] of leftovers) this.leftovers.set(page, translation);
  }
}
