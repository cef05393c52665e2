/** The few WebAssembly functions that are made once for a machine. */

import { FetchSlot } from '../code/fetch-slots';
import type { Core } from '../cpu/core';
import { FlagKind } from '../cpu/flags';
import { Word } from '../cpu/state';
import { Layout, Page } from '../memory/layout';
import type { WasmFunction, WasmMemory, WasmTable } from '../webassembly';
import { Assembler, Hint, Op } from './assembler';
import { Expression } from './expressions';
import { link } from './module';
import { MAX_UNCHECKED_STEPS } from './plan';
import { hostServices, SERVICE_PARAMETERS } from './services';
import { TermEmitter } from './term-emitter';

/** V8 compiles a wrapper for each module that imports JavaScript, so regions import these. */
function forwarder(memory: WasmMemory, target: WasmFunction): WasmFunction {
  const code = new Assembler(SERVICE_PARAMETERS);
  for (let parameter = 0; parameter < SERVICE_PARAMETERS; parameter++) code.get(parameter);
  return link(code.call(0), { memory, functions: [target] });
}

function flagsService(memory: WasmMemory): WasmFunction {
  const code = new Assembler(SERVICE_PARAMETERS);
  const terms = new TermEmitter(code);
  code.locals = Word.Eip;
  code.get(0).set(Word.FlagKind).get(1).set(Word.FlagA).get(2).set(Word.FlagB);
  const sized = [4, 1, 2].flatMap((size) => [FlagKind.Sub + size, FlagKind.Add + size]);
  const counts = [FlagKind.Increment, FlagKind.Decrement];
  for (const kind of [FlagKind.Explicit, FlagKind.Result, ...sized, ...counts]) {
    code.get(Word.FlagKind).with(Op.Equal, kind).if(Hint.None);
    terms.beginInstruction(kind);
    terms.emit(new Expression('flags')).op(Op.Return).end();
  }
  return link(code.op(Op.Unreachable), { memory });
}

/** In the order of `Service`. */
export function createServices(core: Core, memory: WasmMemory): WasmFunction[] {
  return [...hostServices(core).map((service) => forwarder(memory, service)), flagsService(memory)];
}

/**
 * Runs one region after another for as long as there is one for EIP and budget to spare. Returns
 * 0, or what a region returned when it bailed out.
 */
export function createDispatcher(memory: WasmMemory, table: WasmTable): WasmFunction {
  const code = new Assembler(0);
  const [eip, slot, region, result] = [
    code.newLocal(),
    code.newLocal(),
    code.newLocal(),
    code.newLocal(),
  ];
  const [done, again] = [{}, {}];
  code.open(Op.Block, done).open(Op.Loop, again);
  code
    .loadAt(Word.Budget * 4)
    .with(Op.LessOrEqual, MAX_UNCHECKED_STEPS)
    .brIf(done, Hint.Unlikely);

  code
    .loadAt(Word.Eip * 4)
    .tee(eip)
    .with(Op.Shr, Page.Shift)
    .with(Op.And, FetchSlot.PerMode - 1)
    .with(Op.Mul, FetchSlot.Bytes);
  // The privilege is 0 or 3, and the user's slots come straight after the kernel's.
  code
    .loadAt(Word.Privilege * 4)
    .with(Op.And, 1)
    .with(Op.Mul, FetchSlot.PerMode * FetchSlot.Bytes)
    .op(Op.Add)
    .tee(slot)
    .load(Layout.FetchSlots + FetchSlot.Tag);
  code.get(eip).with(Op.Or, Page.OffsetMask).op(Op.NotEqual).brIf(done, Hint.Unlikely);

  code
    .get(slot)
    .load(Layout.FetchSlots + FetchSlot.Entries)
    .get(eip)
    .with(Op.And, Page.OffsetMask)
    .with(Op.Shl, 1)
    .op(Op.Add);
  code.load(0, 2).tee(region).op(Op.IsZero).brIf(done, Hint.Unlikely);

  code
    .get(region)
    .op(Op.CallIndirect)
    .byte(0)
    .byte(0)
    .tee(result)
    .op(Op.IsZero)
    .brIf(again, Hint.Likely);
  return link(code.end().end().get(result), { memory, table });
}
