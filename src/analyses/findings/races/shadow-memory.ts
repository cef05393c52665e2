import { type Address, PAGE_BYTES } from '../../../../emulator';
import type { Range } from '../../../symbols';
import { AccessField } from './access';

/** A word's cell has three records: its last write, and the last reads by two activities since. */
export const enum CellField {
  Write = 0,
  Read = AccessField.Count,
  OtherRead = 2 * AccessField.Count,
  /** For a word that has been accessed atomically: the number of its clock, from 1. */
  Clock = 3 * AccessField.Count,
  /** For such a word: 1 once it has been taken from zero and given back, as a lock is. */
  IsLock = Clock + 1,
  /** Even, so that positions are aligned. */
  Count = Clock + 2,
}

/** A cell is for four bytes. */
export const WORD_SHIFT = 2;
export const NO_CELL = -1;

const PAGE_SHIFT = Math.log2(PAGE_BYTES);
const CELL_WORDS_PER_PAGE = (PAGE_BYTES >> WORD_SHIFT) * CellField.Count;
/** About 50 MB. The oldest is forgotten to make room, which can only lose a finding. */
const MAX_HEAP_PAGES = 512;
/** Static data beyond this is treated as the heap is. */
const MAX_STATIC_PAGES = 1024;

/**
 * Cells for the kernel's static data, and for the pages of the heap that are shared. Most pages are
 * only ever touched by one thread between two fills, and those cost one word.
 */
export class ShadowMemory {
  readonly words: Int32Array;
  /** The same memory: the position of the record at `words[i]` is at `i >> 1`. */
  readonly positions: Float64Array;
  /** By page: the index of its first cell plus 1, or its only thread negated, or 0 if untouched. */
  private readonly pages: Int32Array;
  private readonly heapStart: number;
  /** The page that each of the heap's shadows was last given to. */
  private readonly tenants = new Int32Array(MAX_HEAP_PAGES);
  private nextShadow = 0;

  /** `data` is physical. */
  constructor(ramBytes: number, data: Range) {
    const first = data.start >> PAGE_SHIFT;
    const count = Math.min(Math.ceil(data.end / PAGE_BYTES) - first, MAX_STATIC_PAGES);
    this.pages = new Int32Array(ramBytes >> PAGE_SHIFT);
    for (let i = 0; i < count; i++) this.pages[first + i] = i * CELL_WORDS_PER_PAGE + 1;
    this.heapStart = count * CELL_WORDS_PER_PAGE;
    this.words = new Int32Array(this.heapStart + MAX_HEAP_PAGES * CELL_WORDS_PER_PAGE);
    this.positions = new Float64Array(this.words.buffer);
  }

  /** `NO_CELL` while the page is this thread's alone. Threads are numbered from 1. */
  cellFor(address: Address, thread: number): number {
    const page = address >> PAGE_SHIFT;
    const entry = this.pages[page];
    if (entry !== 0 && entry !== -thread) return this.sharedCellFor(address);
    this.pages[page] = -thread;
    return NO_CELL;
  }

  sharedCellFor(address: Address): number {
    const page = address >> PAGE_SHIFT;
    if (this.pages[page] <= 0) this.share(page);
    return this.pages[page] - 1 + ((address & (PAGE_BYTES - 1)) >> WORD_SHIFT) * CellField.Count;
  }

  /** A page that is filled from end to end, as `kalloc` and `kfree` do, begins a new life. */
  recycle(address: Address): void {
    const page = address >> PAGE_SHIFT;
    if (this.pages[page] <= 0 || this.pages[page] > this.heapStart) this.pages[page] = 0;
  }

  private share(page: number): void {
    const shadow = this.nextShadow;
    this.nextShadow = (shadow + 1) % MAX_HEAP_PAGES;
    const start = this.heapStart + shadow * CELL_WORDS_PER_PAGE;
    if (this.pages[this.tenants[shadow]] === start + 1) this.pages[this.tenants[shadow]] = 0;
    this.tenants[shadow] = page;
    this.pages[page] = start + 1;
    this.words.fill(0, start, start + CELL_WORDS_PER_PAGE);
  }
}
