import { EntryTable, Layout } from '../../memory/layout';
import type { CodePage } from '../cache/code-page';

/** The byte offsets in a record, which is a decoded instruction as WebAssembly sees it. */
export const enum InstructionRecord {
  /** Its handler's index in the table of code, or 0 if it is left to the interpreter. */
  Handler = 0,
  Length = 4,
  /** How often its handler has run it. */
  Runs = 8,
  /** This grows when control jumps here. Past a threshold, a region is made to start here. */
  Heat = 12,
  /** Six words that the front end fills with immediates and the addresses of registers. */
  OperandSlots = 16,
  Bytes = 40,
}

/** The records of the instructions that have run. A record is known by its address, never 0. */
export class InstructionRecords {
  private readonly words: Int32Array;
  private next: number = Layout.Records;

  constructor(buffer: ArrayBuffer) {
    this.words = new Int32Array(buffer, 0, Layout.Tlbs >> 2);
  }

  /** Gives 0 if the instruction has no record. */
  at(page: CodePage, offset: number): number {
    return this.words[((page.entries + EntryTable.Records) >> 2) + offset];
  }

  /** Gives 0 if there is no room. */
  add(page: CodePage, offset: number): number {
    const { words, next: record } = this;
    if (record + InstructionRecord.Bytes > Layout.Tlbs) return 0;
    this.next += InstructionRecord.Bytes;
    words[((page.entries + EntryTable.Records) >> 2) + offset] = record;
    return record;
  }

  get(record: number, field: InstructionRecord): number {
    return this.words[(record + field) >> 2];
  }

  set(record: number, field: InstructionRecord, value: number): void {
    this.words[(record + field) >> 2] = value;
  }

  attach(record: number, handler: number, length: number, operands: readonly number[]): void {
    this.set(record, InstructionRecord.Handler, handler);
    this.set(record, InstructionRecord.Length, length);
    this.words.set(operands, (record + InstructionRecord.OperandSlots) >> 2);
  }

  clear(): void {
    this.words.fill(0, Layout.Records >> 2, this.next >> 2);
    this.next = Layout.Records;
  }
}
