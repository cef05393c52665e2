import type { WasmFunction, WasmTable } from '../../webassembly';
import type { CodePage } from '../cache/code-page';
import type { CompiledRegion } from './region-finder';
import type { Bailout } from './region-frame';

export interface Region extends CompiledRegion {
  readonly number: number;
  readonly page: CodePage;
  readonly offset: number;
  /** The record of its first instruction. */
  readonly entry: number;
  readonly coldExits: readonly number[];
  readonly bailouts: readonly Bailout[];
  /** How often its guesses have failed, and the position at which that count began. */
  failures: number;
  failingSince: number;
}

/** The compiled regions, and the tables in which compiled code finds them. */
export class Regions {
  readonly live = new Set<Region>();
  /** A region stays here until its number is reused, since it may be running when it is removed. */
  private readonly byNumber: Region[] = [];
  private readonly freeNumbers: number[];
  private readonly entries: Uint16Array;

  constructor(
    buffer: ArrayBuffer,
    private readonly table: WasmTable,
    capacity: number,
  ) {
    this.entries = new Uint16Array(buffer);
    // Number 0 stands for no region.
    this.freeNumbers = Array.from({ length: capacity }, (_, i) => capacity - i);
  }

  /** Undefined when the table is full. */
  get nextNumber(): number | undefined {
    return this.freeNumbers.at(-1);
  }

  at(page: CodePage, offset: number): Region | undefined {
    const number = this.entries[(page.entries >> 1) + offset];
    return number === 0 ? undefined : this.byNumber[number];
  }

  numbered(number: number): Region {
    return this.byNumber[number];
  }

  add(region: Region, code: WasmFunction): void {
    this.freeNumbers.pop();
    this.live.add(region);
    this.byNumber[region.number] = region;
    this.table.set(region.number, code);
    this.entries[(region.page.entries >> 1) + region.offset] = region.number;
  }

  remove(region: Region): void {
    if (!this.live.delete(region)) return;
    this.freeNumbers.push(region.number);
    this.table.set(region.number, null);
    this.entries[(region.page.entries >> 1) + region.offset] = 0;
  }
}
