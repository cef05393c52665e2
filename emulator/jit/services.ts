import type { CpuHelper } from './builder';
import type { Assembler } from './wasm/assembler';
import { MAX_PARAMETERS, ImportedTable } from './wasm/module';

/** The functions that compiled code can call, in the order of their table. All take four arguments. */
export const enum Service {
  /**
   * Takes an address, a length, an `Access`, and whether the access may never be made. Returns a
   * host address, or 0.
   */
  Locate,
  /** Takes an address. Returns the `entries` of the page of code there, or 0. */
  Fetch,
  /** Takes a helper's number and its three arguments. Returns 1 if the helper failed. */
  CallHelper,
  /** The first of those that `FrontEnd.emitServices` adds. */
  FrontEnd,
}

export function callService(code: Assembler, service: Service): Assembler {
  return code.constant(service).callIndirect(ImportedTable.Services, MAX_PARAMETERS);
}

const helpers: CpuHelper[] = [];

/** Helpers are numbered as they are first compiled. */
export function helperNumber(helper: CpuHelper): number {
  const known = helpers.indexOf(helper);
  return known >= 0 ? known : helpers.push(helper) - 1;
}

export function helperNumbered(number: number): CpuHelper {
  return helpers[number];
}
