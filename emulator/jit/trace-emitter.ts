/** Writes the code that appends to the kernel's trace, as `TraceBuffer.append` does. */

import { TraceField, TraceFlag, TraceHeader } from '../kernel-trace';
import { type AccessSize, Layout, Page, TurnWord } from '../memory/layout';
import { TraceSpace } from '../memory/trace-buffer';
import type { TracedAccess } from './builder';
import type { TermEmitter } from './term-emitter';
import type { Term } from './terms';
import { type Assembler, Hint, Op } from './wasm/assembler';

/** An access that has been emitted, and whose record is still to be. */
export interface PendingAccess {
  readonly traced: TracedAccess;
  readonly size: AccessSize;
  /** Pushes its host address. */
  readonly host: () => void;
  readonly loaded: Term | undefined;
  readonly stored: Term | undefined;
}

/** A record that is no access. */
export interface PendingEvent {
  readonly header: number;
  readonly address: Term;
  readonly value: Term;
  readonly oldValue: Term;
}

/** Where the instruction is. Each function pushes a value. */
export interface TracedStep {
  programCounter(): void;
  /** The budget as it was before the step. */
  budget(): void;
}

const WORD_BYTES = 4;
const SLOTS = (Layout.Trace - Layout.TraceSlots) / 4;
const SAME_SORT = TraceHeader.KindMask | TraceFlag.InterruptsEnabled;

const fieldOffset = (field: TraceField): number => Layout.Trace + field * 4;

/** Records come after an instruction's last check, or the interpreter might make them again. */
export class TraceEmitter {
  private readonly code: Assembler;
  private readonly record: number;
  private readonly address: number;
  private readonly gap: number;

  constructor(
    private readonly terms: TermEmitter,
    private readonly step: TracedStep,
  ) {
    const code = (this.code = terms.code);
    [this.record, this.address, this.gap] = [code.newLocal(), code.newLocal(), code.newLocal()];
  }

  /** Given the instruction's address, it tries to merge the access with that instruction's last. */
  emitAccess({ traced, size, host, loaded, stored }: PendingAccess, inLoopAt?: number): void {
    const { code, terms, address } = this;
    const done = {};
    const header = traced.header as Term;
    terms.emitAside(() => {
      code.open(Op.Block, done);
      for (const condition of traced.conditions) {
        if (typeof condition === 'number') continue;
        terms.emit(condition as Term).op(Op.IsZero);
        code.brIf(done, Hint.Likely);
      }
      // What lies below RAM is a device's registers.
      host();
      code.with(Op.Sub, Layout.Ram).tee(address).with(Op.Less, 0).brIf(done, Hint.None);
      const isRead = stored === undefined;
      const merges = inLoopAt !== undefined && (loaded === undefined || isRead);
      if (merges) this.merge(inLoopAt, header, size, isRead, done);
      this.begin(header, !isRead);
      code.get(this.record).get(address).store(fieldOffset(TraceField.Address));
      code.get(this.record);
      terms.emit(stored ?? loaded!);
      if (stored !== undefined && size < 4) code.with(Op.And, (1 << (size * 8)) - 1);
      code.store(fieldOffset(TraceField.Value));
      if (loaded !== undefined && stored !== undefined) this.setField(TraceField.OldValue, loaded);
      if (merges) code.constant(0).get(this.record).store(slotOf(inLoopAt, isRead));
      code.end();
    });
  }

  emitEvent({ header, address, value, oldValue }: PendingEvent): void {
    this.terms.emitAside(() => {
      this.begin(header, true);
      this.setField(TraceField.Address, address);
      this.setField(TraceField.Value, value);
      this.setField(TraceField.OldValue, oldValue);
    });
  }

  /** Takes the next record, and fills in what all records have. */
  private begin(header: Term, isBarrier: boolean): void {
    const { code, record, step } = this;
    code.constant(0).loadAt(TurnWord.TraceEnd * 4);
    code.tee(record).with(Op.Add, TraceSpace.RecordBytes);
    code.store(TurnWord.TraceEnd * 4);
    if (isBarrier)
      code
        .constant(0)
        .get(record)
        .store(TurnWord.TraceBarrier * 4);
    this.setField(TraceField.Header, header);
    code.get(record);
    step.programCounter();
    code.store(fieldOffset(TraceField.ProgramCounter));
    code.get(record).loadAt(TurnWord.Horizon * 4);
    step.budget();
    code.op(Op.Sub).store(fieldOffset(TraceField.Position));
  }

  /** Branches to `done` if the instruction's last record has taken the access in. */
  private merge(here: number, header: Term, size: AccessSize, isRead: boolean, done: object): void {
    const { code, record, address, gap } = this;
    const apart = {};
    const field = (which: TraceField): Assembler => code.get(record).load(fieldOffset(which));
    code.open(Op.Block, apart);
    // A slot may have been left by an earlier batch, or by another instruction.
    code
      .loadAt(slotOf(here, isRead))
      .tee(record)
      .loadAt(TurnWord.TraceBarrier * 4);
    code.op(Op.Below).brIf(apart, Hint.None);
    code.get(record).loadAt(TurnWord.TraceEnd * 4);
    code.op(Op.AboveOrEqual).brIf(apart, Hint.Unlikely);
    field(TraceField.ProgramCounter).with(Op.NotEqual, here).brIf(apart, Hint.Unlikely);
    field(TraceField.Header);
    this.terms.emit(header).op(Op.Xor).with(Op.And, SAME_SORT).brIf(apart, Hint.Unlikely);

    code.get(address);
    field(TraceField.Address).op(Op.Sub);
    field(TraceField.Header).with(Op.Shr, TraceHeader.LengthShift).op(Op.Sub).set(gap);
    if (isRead) code.get(gap).with(Op.Equal, -size).brIf(done, Hint.None);
    // A compiler tests a flag in each word of a table by reading only the byte that it is in.
    code
      .get(gap)
      .with(Op.AboveOrEqual, isRead ? WORD_BYTES - size + 1 : 1)
      .brIf(apart, Hint.None);
    code.get(address);
    field(TraceField.Address).op(Op.Xor).with(Op.Shr, Page.Shift).brIf(apart, Hint.Unlikely);
    code.get(record);
    field(TraceField.Header)
      .get(gap)
      .with(Op.Add, size)
      .with(Op.Shl, TraceHeader.LengthShift)
      .op(Op.Add);
    code.with(Op.Or, TraceFlag.Range).store(fieldOffset(TraceField.Header));
    code.br(done).end();
  }

  private setField(field: TraceField, value: Term): void {
    this.code.get(this.record);
    this.terms.emit(value).store(fieldOffset(field));
  }
}

/** The word that says where an instruction's last read or write is recorded. */
function slotOf(programCounter: number, isRead: boolean): number {
  return Layout.TraceSlots + ((programCounter * 2 + (isRead ? 0 : 1)) & (SLOTS - 1)) * 4;
}
