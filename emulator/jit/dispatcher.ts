/** The loop that runs regions where there are any, and handlers between them. */

import { EntryTable, Layout, Page, TurnWord } from '../memory/layout';
import { ArrivedBy } from './accelerator';
import { FetchSlot } from './cache/fetch-slots';
import { DECLINED, HandlerParameter } from './handlers/handler-builder';
import { InstructionRecord } from './handlers/records';
import { MAX_UNCHECKED_STEPS } from './regions/plan';
import { callService, Service } from './services';
import type { StateLayout } from './state-layout';
import { Assembler, Hint, Op } from './wasm/assembler';
import { ImportedTable } from './wasm/module';

/** What the dispatcher returns, unless it is the result of a region that bailed out. */
export const enum Dispatched {
  /** The budget is spent, or the next instruction is the interpreter's. */
  Stopped = 0,
  /** The next instruction has become hot. */
  Hot = -1,
  /** The next instruction is at the stop address. */
  AtStopAddress = -2,
}

/** The words that the dispatcher keeps, by address. */
export const enum DispatcherWord {
  /** The record of the place that control last jumped to. */
  Head = Layout.Dispatcher,
  /** Counts the steps that handlers have taken since the JIT last looked. */
  HandlerSteps = Head + 4,
}

const enum Local {
  /** The parameter: how control came to the first instruction, or else the stop address. */
  Given,
  Arrival,
  Pc,
  Entries,
  Record,
  Value,
  Count,
}

class DispatcherEmitter {
  readonly code = new Assembler(1);
  private readonly stop = {};
  private readonly again = {};

  constructor(private readonly layout: StateLayout) {}

  /** Goes round until the budget is spent, finding the next instruction's page each time. */
  emitLoop(emitStep: () => void): Assembler {
    const { code } = this;
    code.reserveLocals(Local.Count);
    code.get(Local.Given).set(Local.Arrival).open(Op.Block, this.stop).open(Op.Loop, this.again);
    code
      .loadAt(TurnWord.Budget * 4)
      .with(Op.LessOrEqual, 0)
      .brIf(this.stop, Hint.Unlikely);
    this.findPage();
    emitStep();
    return code.br(this.again).end().end().constant(Dispatched.Stopped);
  }

  /** Where control has jumped to, runs the region there or else adds to the heat. */
  tryRegion(threshold: number): void {
    const { code } = this;
    code.get(Local.Arrival).if(Hint.None);
    code
      .constant(MAX_UNCHECKED_STEPS)
      .loadAt(TurnWord.Budget * 4)
      .op(Op.Less)
      .if(Hint.Likely);
    this.entry(EntryTable.Regions, 2).tee(Local.Value).if(Hint.None);
    code.get(Local.Value).callIndirect(ImportedTable.Code, 0).tee(Local.Value).if(Hint.Unlikely);
    code.get(Local.Value).op(Op.Return).end();
    code.constant(ArrivedBy.Jump).set(Local.Arrival).br(this.again).end();

    this.findRecord();
    code.constant(0).get(Local.Record).store(DispatcherWord.Head);
    code
      .get(Local.Record)
      .get(Local.Record)
      .load(InstructionRecord.Heat)
      .get(Local.Arrival)
      .op(Op.Add);
    code
      .tee(Local.Value)
      .store(InstructionRecord.Heat)
      .get(Local.Value)
      .with(Op.AboveOrEqual, threshold);
    this.returnIf(Dispatched.Hot).end().end();
  }

  runHandler(): void {
    const { code } = this;
    this.findRecord();
    code.get(Local.Record).load(InstructionRecord.Handler).tee(Local.Value);
    this.stopIfZero();
    code
      .get(Local.Record)
      .get(Local.Record)
      .load(InstructionRecord.Length)
      .get(Local.Pc)
      .op(Op.Add);
    code
      .get(Local.Value)
      .callIndirect(ImportedTable.Code, HandlerParameter.Count)
      .tee(Local.Arrival);
    code.with(Op.Equal, DECLINED).brIf(this.stop, Hint.Unlikely);
    code
      .get(Local.Record)
      .get(Local.Record)
      .load(InstructionRecord.Runs)
      .with(Op.Add, 1)
      .store(InstructionRecord.Runs);
    this.addTo(DispatcherWord.HandlerSteps, 1);
    this.addTo(TurnWord.Budget * 4, -1);
  }

  returnIfAtStopAddress(): void {
    this.code
      .loadAt(this.layout.programCounter * 4)
      .get(Local.Given)
      .op(Op.Equal);
    this.returnIf(Dispatched.AtStopAddress);
  }

  private returnIf(result: Dispatched): Assembler {
    return this.code.if(Hint.Unlikely).constant(result).op(Op.Return).end();
  }

  private findPage(): void {
    const { code } = this;
    code.loadAt(this.layout.programCounter * 4).tee(Local.Pc);
    code.with(Op.Shr, Page.Shift).with(Op.And, FetchSlot.PerMode - 1);
    // User mode's slots come straight after the kernel's.
    code.loadAt(this.layout.privilege * 4).with(Op.And, 1);
    code.with(Op.Mul, FetchSlot.PerMode).op(Op.Add).with(Op.Mul, FetchSlot.Bytes).tee(Local.Value);
    code.load(Layout.FetchSlots + FetchSlot.Entries).set(Local.Entries);
    code.get(Local.Value).load(Layout.FetchSlots + FetchSlot.Tag);
    code.get(Local.Pc).with(Op.Or, Page.OffsetMask).op(Op.NotEqual).if(Hint.Unlikely);
    code.get(Local.Pc).constant(0).constant(0).constant(0);
    callService(code, Service.Fetch).tee(Local.Entries);
    this.stopIfZero().end();
  }

  private findRecord(): void {
    this.entry(EntryTable.Records, 4).tee(Local.Record);
    this.stopIfZero();
  }

  private entry(table: EntryTable, size: number): Assembler {
    const { code } = this;
    code.get(Local.Pc).with(Op.And, Page.OffsetMask).with(Op.Mul, size);
    return code.get(Local.Entries).op(Op.Add).load(table, size);
  }

  private stopIfZero(): Assembler {
    return this.code.op(Op.IsZero).brIf(this.stop, Hint.Unlikely);
  }

  private addTo(address: number, amount: number): void {
    this.code.constant(0).loadAt(address).with(Op.Add, amount).store(address);
  }
}

export function emitDispatcher(layout: StateLayout, threshold: number): Assembler {
  const emitter = new DispatcherEmitter(layout);
  return emitter.emitLoop(() => {
    emitter.tryRegion(threshold);
    emitter.runHandler();
  });
}

/** This one runs as far as a given address. It uses only handlers, since a region could go past. */
export function emitRunToAddress(layout: StateLayout): Assembler {
  const emitter = new DispatcherEmitter(layout);
  return emitter.emitLoop(() => {
    emitter.runHandler();
    emitter.returnIfAtStopAddress();
  });
}
