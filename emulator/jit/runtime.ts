/** The few WebAssembly functions that are made once for a machine. */

import { FlagKind } from '../x86/cpu/flags';
import { Word } from '../x86/cpu/state';
import { createTable, type WasmFunction, type WasmMemory, type WasmTable } from '../webassembly';
import { Assembler, Hint, Op } from './wasm/assembler';
import { Expression } from './expressions';
import { link, MAX_PARAMETERS } from './wasm/module';
import { TermEmitter } from './term-emitter';

/** A table can hold only WebAssembly functions. */
function forwarder(memory: WasmMemory, target: WasmFunction): WasmFunction {
  const code = new Assembler(MAX_PARAMETERS);
  for (let parameter = 0; parameter < MAX_PARAMETERS; parameter++) code.get(parameter);
  return link(code.call(0), { memory, functions: [target] });
}

function flagsService(memory: WasmMemory): WasmFunction {
  const code = new Assembler(MAX_PARAMETERS);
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

export function createServices(host: readonly WasmFunction[], memory: WasmMemory): WasmTable {
  const services = host.map((service) => forwarder(memory, service));
  services.push(flagsService(memory));
  const table = createTable(services.length);
  services.forEach((service, index) => table.set(index, service));
  return table;
}
