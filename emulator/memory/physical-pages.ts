import { Page } from './layout';
import type { PageTables, Paging } from './paging';
import type { Ram } from './ram';
import type { Tlb } from './tlb';

/** Something that must hear of certain accesses to physical memory, as a watchpoint must. */
export interface Guard {
  /** Shrinks `window` so that it leaves out every byte of this frame that matters to the guard. */
  exclude(frame: number, write: boolean, window: Window): void;
  cares(frame: number, offset: number, length: number, write: boolean): boolean;
  /** Called just before an access that it cares about. */
  notice(frame: number, offset: number, length: number, write: boolean): void;
}

/** A cache of what linear addresses lead to. */
export interface Translations {
  switchSpace(from: number, to: number): void;
  clear(): void;
}

/** The part of a page, around one access, that the TLB may let through. */
export class Window {
  start = 0;
  end = 0;
  private offset = 0;

  openAround(offset: number): void {
    this.offset = offset;
    this.start = 0;
    this.end = Page.Bytes;
  }

  exclude(start: number, end: number): void {
    if (end <= this.offset) this.start = Math.max(this.start, end);
    else this.end = Math.min(this.end, start);
  }
}

/** Each has a bit in a frame's flags. */
export const enum GuardKind {
  Code,
  Watch,
  Screen,
  Stack,
  Count,
}

const enum FrameFlag {
  Guards = (1 << GuardKind.Count) - 1,
  /** The TLB has an entry that came from a page table here. */
  Table = 0x40,
  /** The TLB lets writes through to here. */
  WriteCached = 0x80,
}

/**
 * Writes to a frame that was once a page table are slow until the next flush, so there is one after
 * this many switches of address space.
 */
const MAX_SWITCHES = 256;

/**
 * Keeps the TLB in step with physical memory. Unlike a real one it never holds a stale
 * translation, so nothing that a guest can see depends on when it was last emptied. That leaves
 * us free to empty it for a breakpoint or a checkpoint without changing the run.
 */
export class PhysicalPages implements PageTables {
  /** Changes whenever something that compiled code took for granted may have ceased to hold. */
  epoch = 0;
  /** The code cache attaches these, so that they are emptied and switched along with the TLB. */
  fetchSlots: Translations | undefined = undefined;
  /** Hears of each flush, after which page tables may change unnoticed. */
  onFlush: () => void = () => undefined;
  private switches = 0;
  private readonly flags: Uint8Array;
  private readonly cachedFrames: number[] = [];
  private readonly guards: Guard[] = [];
  private readonly window = new Window();

  constructor(
    private readonly ram: Ram,
    private readonly tlb: Tlb,
    private readonly paging: Paging,
    private readonly words: Int32Array,
  ) {
    this.flags = new Uint8Array(ram.frameCount);
  }

  flush(): void {
    const { flags, cachedFrames } = this;
    while (cachedFrames.length > 0) flags[cachedFrames.pop()!] &= FrameFlag.Guards;
    this.tlb.clear();
    this.epoch = (this.epoch + 1) | 0;
    this.fetchSlots?.clear();
    this.switches = 0;
    this.onFlush();
  }

  /**
   * Changes address space, and keeps the old one's translations for when it is used again. Its page
   * tables stay marked, so a write that would make a kept translation stale still flushes them all.
   */
  switchSpace(from: number, to: number): void {
    if (++this.switches > MAX_SWITCHES) return this.flush();
    this.tlb.switchSpace(from, to);
    this.fetchSlots?.switchSpace(from, to);
    this.epoch = (this.epoch + 1) | 0;
  }

  install(kind: GuardKind, guard: Guard): void {
    this.guards[kind] = guard;
  }

  guard(frame: number, kind: GuardKind): void {
    this.flags[frame] |= 1 << kind;
    this.dropCachedWrites(frame);
  }

  /** A guard calls this when it begins to care about more of a frame, which the TLB may expose. */
  dropCachedWrites(frame: number): void {
    if (this.flags[frame] & FrameFlag.WriteCached) this.flush();
  }

  release(frame: number, kind: GuardKind): void {
    this.flags[frame] &= ~(1 << kind);
  }

  /** Whether an access needs `announce`. */
  matters(frame: number, offset: number, length: number, write: boolean): boolean {
    const flags = this.flags[frame];
    if (write && flags & FrameFlag.Table && this.holdsCachedEntry(frame, offset, length))
      return true;
    for (let kind = 0; (flags & FrameFlag.Guards) >> kind; kind++) {
      if (flags & (1 << kind) && this.guards[kind].cares(frame, offset, length, write)) return true;
    }
    return false;
  }

  /** Tells the guards of an access that is about to be made, and flushes what it makes stale. */
  announce(frame: number, offset: number, length: number, write: boolean): void {
    const flags = this.flags[frame];
    if (write && flags & FrameFlag.Table && this.holdsCachedEntry(frame, offset, length))
      this.flush();
    for (let kind = 0; (flags & FrameFlag.Guards) >> kind; kind++) {
      if (flags & (1 << kind)) this.tell(kind, frame, offset, length, write);
    }
  }

  /**
   * The part of a frame that a new TLB entry may cover. It is empty if no access may skip checks.
   */
  windowAround(frame: number, offset: number, write: boolean): Window {
    const { window } = this;
    const flags = this.flags[frame];
    window.openAround(offset);
    if (write && flags & FrameFlag.Table) window.exclude(0, Page.Bytes);
    else if (write) this.markCached(frame, FrameFlag.WriteCached);
    for (let kind = 0; (flags & FrameFlag.Guards) >> kind; kind++) {
      if (flags & (1 << kind)) this.guards[kind].exclude(frame, write, window);
    }
    return window;
  }

  readEntry(address: number): number {
    if (address >>> 0 >= this.ram.size) return 0;
    const frame = address >>> Page.Shift;
    if ((this.flags[frame] & FrameFlag.Table) === 0) {
      this.dropCachedWrites(frame);
      this.markCached(frame, FrameFlag.Table);
    }
    return this.ram.peekWord(address);
  }

  writeEntry(address: number, entry: number): void {
    const frame = address >>> Page.Shift;
    const offset = address & Page.OffsetMask;
    if (this.flags[frame] & (1 << GuardKind.Code))
      this.tell(GuardKind.Code, frame, offset, 4, true);
    this.words[(this.ram.page(frame, true) + offset) >> 2] = entry;
  }

  private tell(
    kind: GuardKind,
    frame: number,
    offset: number,
    length: number,
    write: boolean,
  ): void {
    const guard = this.guards[kind];
    if (guard.cares(frame, offset, length, write)) guard.notice(frame, offset, length, write);
  }

  private markCached(frame: number, flag: FrameFlag): void {
    if ((this.flags[frame] & ~FrameFlag.Guards) === 0) this.cachedFrames.push(frame);
    this.flags[frame] |= flag;
  }

  private holdsCachedEntry(frame: number, offset: number, length: number): boolean {
    const page = frame << Page.Shift;
    const { entryBytes, cachedEntryBits } = this.paging;
    for (let at = offset & -entryBytes; at < offset + length; at += entryBytes) {
      if ((this.ram.peekWord(page + at) & cachedEntryBits) === cachedEntryBits) return true;
    }
    return false;
  }
}
