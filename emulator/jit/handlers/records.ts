import type { CodePage } from '../cache/code-page';
import {
  type Instruction,
  NO_REGISTER,
  type Operand,
  OperandKind,
} from '../../x86/cpu/instruction';
import { AH } from '../../x86/cpu/semantics/operands';
import { Word } from '../../x86/cpu/state';
import { EntryTable, Layout } from '../../memory/layout';

/** A decoded instruction as WebAssembly sees it. Registers are given by their address. */
export const enum Record {
  /** Its index in the table of code, or 0 if the instruction is the interpreter's. */
  Handler = 0,
  Length = 4,
  /** How often its handler has run it. */
  Runs = 8,
  /** Grows when control jumps here. Past a threshold, a region is made to start here. */
  Heat = 12,
  /** One word for each of three: a register, an immediate or a displacement. */
  Operands = 16,
  Base = 28,
  Index = 32,
  Scale = 36,
  Bytes = 40,
}

const registerAddress = (index: number): number => (index === NO_REGISTER ? Word.Zero : index) * 4;

/** The records of the instructions that have run. A record is known by its address, never 0. */
export class Records {
  private readonly words: Int32Array;
  private next: number = Layout.Records;

  constructor(buffer: ArrayBuffer) {
    this.words = new Int32Array(buffer, 0, Layout.Tlbs >> 2);
  }

  /** 0 if there is none. */
  at(page: CodePage, offset: number): number {
    return this.words[((page.entries + EntryTable.Records) >> 2) + offset];
  }

  /** 0 if there is no room. */
  add(page: CodePage, offset: number): number {
    const { words, next: record } = this;
    if (record + Record.Bytes > Layout.Tlbs) return 0;
    this.next += Record.Bytes;
    words[((page.entries + EntryTable.Records) >> 2) + offset] = record;
    return record;
  }

  get(record: number, field: Record): number {
    return this.words[(record + field) >> 2];
  }

  set(record: number, field: Record, value: number): void {
    this.words[(record + field) >> 2] = value;
  }

  attach(record: number, handler: number, { length, first, second, third }: Instruction): void {
    this.set(record, Record.Handler, handler);
    this.set(record, Record.Length, length);
    this.setOperand(record, Record.Operands, first);
    this.setOperand(record, Record.Operands + 4, second);
    this.setOperand(record, Record.Operands + 8, third);
  }

  clear(): void {
    this.words.fill(0, Layout.Records >> 2, this.next >> 2);
    this.next = Layout.Records;
  }

  private setOperand(record: number, field: Record, operand: Operand): void {
    const { kind, size, index } = operand;
    if (kind === OperandKind.Register) {
      this.set(record, field, registerAddress(size === 1 ? index & ~AH : index));
      return;
    }
    this.set(record, field, operand.value);
    if (kind !== OperandKind.Memory) return;
    this.set(record, Record.Base, registerAddress(operand.base));
    this.set(record, Record.Index, registerAddress(index));
    this.set(record, Record.Scale, operand.scale);
  }
}
