/** The loop that runs regions where there are any, and handlers between them. */

import { FetchSlot } from '../code/fetch-slots';
import { Arrival } from '../cpu/interpreter';
import { Word } from '../cpu/state';
import { EntryTable, Layout, Page } from '../memory/layout';
import { Assembler, Hint, Op } from './assembler';
import { DECLINED, HandlerParameter } from './handlers/handler-builder';
import { Record } from './handlers/records';
import { Table } from './module';
import { MAX_UNCHECKED_STEPS } from './plan';
import { callService, Service } from './services';

/** What the dispatcher returns, unless it is the result of a region that bailed out. */
export const enum Dispatched {
  /** The budget is spent, or the next instruction is the interpreter's. */
  Stopped = 0,
  /** The next instruction has become hot. */
  Hot = -1,
}

/** The words that the dispatcher keeps, by address. */
export const enum Dispatcher {
  /** The record of the place that control last jumped to. */
  Head = Layout.Dispatcher,
  /** Counts the steps that handlers take. */
  HandledSteps = Head + 4,
}

/** Its parameter is how control came to EIP. */
export function emitDispatcher(threshold: number): Assembler {
  const code = new Assembler(1);
  const arrival = 0;
  const [eip, entries, record, value] = [1, 2, 3, 4].map(() => code.newLocal());
  const [stop, again] = [{}, {}];
  const budget = (): Assembler => code.loadAt(Word.Budget * 4);
  const add = (base: () => void, offset: number, amount: () => void): void => {
    base();
    base();
    code.load(offset);
    amount();
    code.op(Op.Add).tee(value).store(offset);
  };
  const count = (address: number, amount: number): void =>
    add(
      () => code.constant(0),
      address,
      () => code.constant(amount),
    );
  const entryOf = (table: EntryTable, size: number): Assembler => {
    code.get(entries).get(eip).with(Op.And, Page.OffsetMask).with(Op.Mul, size).op(Op.Add);
    return code.load(table, size);
  };

  const findPage = (): void => {
    code.loadAt(Word.Eip * 4).tee(eip);
    code.with(Op.Shr, Page.Shift).with(Op.And, FetchSlot.PerMode - 1);
    // The privilege is 0 or 3, and the user's slots come straight after the kernel's.
    code.loadAt(Word.Privilege * 4).with(Op.And, 1);
    code.with(Op.Mul, FetchSlot.PerMode).op(Op.Add).with(Op.Mul, FetchSlot.Bytes).tee(value);
    code.load(Layout.FetchSlots + FetchSlot.Entries).set(entries);
    code.get(value).load(Layout.FetchSlots + FetchSlot.Tag);
    code.get(eip).with(Op.Or, Page.OffsetMask).op(Op.NotEqual).if(Hint.Unlikely);
    code.get(eip).constant(0).constant(0).constant(0);
    callService(code, Service.Fetch).tee(entries).op(Op.IsZero).brIf(stop, Hint.Unlikely).end();
  };

  const tryRegion = (): void => {
    entryOf(EntryTable.Regions, 2).tee(value).if(Hint.None);
    code.get(value).callIndirect(Table.Code, 0).tee(value).if(Hint.Unlikely);
    code.get(value).op(Op.Return).end();
    code.constant(Arrival.Jump).set(arrival).br(again).end();
  };

  const warmUp = (): void => {
    entryOf(EntryTable.Records, 4).tee(record).op(Op.IsZero).brIf(stop, Hint.Unlikely);
    code.constant(0).get(record).store(Dispatcher.Head);
    add(
      () => code.get(record),
      Record.Heat,
      () => code.get(arrival),
    );
    code.get(value).with(Op.AboveOrEqual, threshold).if(Hint.Unlikely);
    code.constant(Dispatched.Hot).op(Op.Return).end();
  };

  const runHandler = (): void => {
    entryOf(EntryTable.Records, 4).tee(record).op(Op.IsZero).brIf(stop, Hint.Unlikely);
    code.get(record).load(Record.Handler).tee(value).op(Op.IsZero).brIf(stop, Hint.Unlikely);
    code.get(record).get(record).load(Record.Length).get(eip).op(Op.Add);
    code.get(value).callIndirect(Table.Code, HandlerParameter.Count).tee(arrival);
    code.with(Op.Equal, DECLINED).brIf(stop, Hint.Unlikely);
    add(
      () => code.get(record),
      Record.Runs,
      () => code.constant(1),
    );
    count(Dispatcher.HandledSteps, 1);
    count(Word.Budget * 4, -1);
  };

  code.open(Op.Block, stop).open(Op.Loop, again);
  budget().with(Op.LessOrEqual, 0).brIf(stop, Hint.Unlikely);
  findPage();
  code.get(arrival).if(Hint.None).constant(MAX_UNCHECKED_STEPS);
  budget().op(Op.Less).if(Hint.Likely);
  tryRegion();
  warmUp();
  code.end().end();
  runHandler();
  return code.br(again).end().end().constant(Dispatched.Stopped);
}
