import { Layout, Page } from '../../memory/layout';
import { Parking } from '../../memory/parking';
import type { CodeMode, CodePage, DecodedInstruction } from './code-page';

/** A TLB for instruction fetches, laid out so that compiled code can search it too. */
export const enum FetchSlot {
  /** The last address in the page, which is never 0. */
  Tag = 0,
  /** `CodePage.entries`. */
  Entries = 4,
  Bytes = 8,
  PerMode = 256,
}

export function fetchSlotAddress(mode: CodeMode, virtual: number): number {
  return Layout.FetchSlots + slotIndex(mode, virtual) * FetchSlot.Bytes;
}

function slotIndex(mode: CodeMode, virtual: number): number {
  return mode * FetchSlot.PerMode + ((virtual >>> Page.Shift) & (FetchSlot.PerMode - 1));
}

/** A frame of RAM that was found to hold a page's code, and has not had it overwritten since. */
export interface PageBinding<I extends DecodedInstruction> {
  readonly page: CodePage<I>;
  readonly frame: number;
  /** How much of the page's code had been found when that was last checked. */
  checkedSize: number;
}

/** The slots that one address space has filled, and while it is parked their bindings. */
interface FilledSlots<I extends DecodedInstruction> {
  readonly indices: number[];
  readonly bindings: PageBinding<I>[];
  count: number;
}

export class FetchSlots<I extends DecodedInstruction> {
  private readonly words: Int32Array;
  private readonly bindings = new Array<PageBinding<I> | undefined>(4 * FetchSlot.PerMode).fill(
    undefined,
  );
  private readonly parking = new Parking<FilledSlots<I>>(
    () => ({ indices: [], bindings: [], count: 0 }),
    (filled) => (filled.count = 0),
  );
  private filled = this.parking.current;

  constructor(buffer: ArrayBuffer) {
    this.words = new Int32Array(buffer, Layout.FetchSlots, this.bindings.length * 2);
  }

  find(mode: CodeMode, virtual: number): PageBinding<I> | undefined {
    const index = slotIndex(mode, virtual);
    return this.words[index * 2] === (virtual | Page.OffsetMask) ? this.bindings[index] : undefined;
  }

  fill(binding: PageBinding<I>): void {
    const { mode, address, entries } = binding.page;
    const index = slotIndex(mode, address);
    if (this.words[index * 2] === 0) this.filled.indices[this.filled.count++] = index;
    this.words[index * 2] = address | Page.OffsetMask;
    this.words[index * 2 + 1] = entries;
    this.bindings[index] = binding;
  }

  switchSpace(from: number, to: number): void {
    const left = this.filled;
    for (let i = 0; i < left.count; i++) left.bindings[i] = this.bindings[left.indices[i]]!;
    this.empty();
    const { bindings, count } = (this.filled = this.parking.switchSpace(from, to));
    this.filled.count = 0;
    for (let i = 0; i < count; i++) {
      // More of its code may have been found in another frame.
      if (bindings[i].checkedSize === bindings[i].page.size) this.fill(bindings[i]);
    }
  }

  clear(): void {
    this.empty();
    this.filled = this.parking.clear();
  }

  private empty(): void {
    const { words } = this;
    const { indices, count } = this.filled;
    for (let i = 0; i < count; i++) words[indices[i] * 2] = words[indices[i] * 2 + 1] = 0;
  }
}
