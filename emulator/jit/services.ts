import { Unsupported } from '../unsupported';
import type { Helper } from '../x86/cpu/builder';
import type { X86Executor as Executor } from '../x86/cpu/executor';
import { Fault } from '../x86/cpu/fault';
import type { WasmFunction } from '../webassembly';
import type { Assembler } from './wasm/assembler';
import { MAX_PARAMETERS, Table } from './wasm/module';

/** What compiled code can call, in the order of their table. All take four arguments. */
export const enum Service {
  /** (address, length, `Access`, whether the access may never come) to a host address, or 0. */
  Locate,
  /** (address) to the `entries` of the code page there, or 0. */
  Fetch,
  /** (helper, a, b, c) to 1 if it failed. */
  CallHelper,
  /** (kind, a, b) to the arithmetic flags. */
  Flags,
}

export function callService(code: Assembler, service: Service): Assembler {
  return code.constant(service).callIndirect(Table.Services, MAX_PARAMETERS);
}

const helpers: Helper[] = [];

export function helperNumber(helper: Helper): number {
  const known = helpers.indexOf(helper);
  return known >= 0 ? known : helpers.push(helper) - 1;
}

/** Compiled code never faults: it bails out, and the fault is raised from outside it. */
export function rethrowUnlessGuests(error: unknown): asserts error is Fault | Unsupported {
  if (!(error instanceof Fault || error instanceof Unsupported)) throw error;
}

/** All but `Service.Flags`. When the epoch moves, the region that called must not go on. */
export function hostServices(
  executor: Executor,
  helperFailed: (error: Error) => void,
): WasmFunction[] {
  const { mmu, code } = executor;
  const { physicalPages } = mmu;
  const locate: WasmFunction = (address, length, access, tentative) => {
    const { epoch } = physicalPages;
    try {
      const host = mmu.resolve(address, length, access, tentative !== 0);
      return epoch === physicalPages.epoch ? host : 0;
    } catch (error) {
      rethrowUnlessGuests(error);
      return 0;
    }
  };
  const fetch: WasmFunction = (address) => {
    const { epoch } = physicalPages;
    try {
      const { page } = code.fetch(executor.codeMode, address);
      return epoch === physicalPages.epoch ? page.entries : 0;
    } catch (error) {
      rethrowUnlessGuests(error);
      return 0;
    }
  };
  const callHelper: WasmFunction = (helper, a, b, c) => {
    const { epoch } = physicalPages;
    executor.addHostWork(1);
    try {
      helpers[helper].run(executor, a, b, c);
    } catch (error) {
      rethrowUnlessGuests(error);
      helperFailed(error);
      return 1;
    }
    if (epoch !== physicalPages.epoch) executor.cutShort();
    return 0;
  };
  return [locate, fetch, callHelper];
}
