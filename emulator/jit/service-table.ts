/** Implements each `Service` for one machine. */

import { Layout } from '../memory/layout';
import { createTable, type WasmFunction, type WasmMemory, type WasmTable } from '../webassembly';
import type { AcceleratedExecutor } from './accelerator';
import type { DecodedInstruction } from './cache/code-page';
import { type FrontEnd, rethrowHostError } from './front-end';
import { helperNumbered } from './services';
import { Assembler } from './wasm/assembler';
import { link, MAX_PARAMETERS } from './wasm/module';

/**
 * Compiled code never faults. These report a fault as a failure, so that the code bails out and
 * the fault is raised from outside it. They also stop it once the TLB's epoch has moved, since
 * the host addresses and pages that a region holds may then be stale.
 */
function hostServices<I extends DecodedInstruction>(
  frontEnd: FrontEnd<I>,
  executor: AcceleratedExecutor<I>,
  helperFailed: (error: Error) => void,
): WasmFunction[] {
  const { mmu, code, trace } = executor;
  const { physicalPages } = mmu;
  const locate: WasmFunction = (address, length, access, tentative) => {
    const { epoch } = physicalPages;
    try {
      const host = mmu.resolve(address, length, access, tentative !== 0);
      // A record's address is worked out from the host's, which needs the page to be resident.
      if (trace.isOn && host >= Layout.PageRecords && host < Layout.Ram) return 0;
      return epoch === physicalPages.epoch ? host : 0;
    } catch (error) {
      rethrowHostError(frontEnd, error);
      return 0;
    }
  };
  const fetch: WasmFunction = (address) => {
    const { epoch } = physicalPages;
    if (mmu.hasMoved(address)) return 0;
    try {
      const { page } = code.fetch(executor.codeMode, address);
      return epoch === physicalPages.epoch ? page.entries : 0;
    } catch (error) {
      rethrowHostError(frontEnd, error);
      return 0;
    }
  };
  const callHelper: WasmFunction = (helper, a, b, c) => {
    const { epoch } = physicalPages;
    executor.addHostWork(1);
    try {
      helperNumbered(helper).run(executor, a, b, c);
    } catch (error) {
      rethrowHostError(frontEnd, error);
      helperFailed(error);
      return 1;
    }
    if (epoch !== physicalPages.epoch) executor.cutShort();
    return 0;
  };
  return [locate, fetch, callHelper];
}

/** Wraps a JavaScript function, since a table can hold only WebAssembly functions. */
function forwarder(memory: WasmMemory, target: WasmFunction): WasmFunction {
  const code = new Assembler(MAX_PARAMETERS);
  for (let parameter = 0; parameter < MAX_PARAMETERS; parameter++) code.get(parameter);
  return link(code.call(0), { memory, functions: [target] });
}

export function createServiceTable<I extends DecodedInstruction>(
  frontEnd: FrontEnd<I>,
  executor: AcceleratedExecutor<I>,
  memory: WasmMemory,
  helperFailed: (error: Error) => void,
): WasmTable {
  const services = [
    ...hostServices(frontEnd, executor, helperFailed).map((host) => forwarder(memory, host)),
    ...frontEnd.emitServices().map((code) => link(code, { memory })),
  ];
  const table = createTable(services.length);
  services.forEach((service, index) => table.set(index, service));
  return table;
}
