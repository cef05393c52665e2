/** The few parts of the WebAssembly API that we use. TypeScript only ships them with the DOM. */

import { HostMemoryError } from './machine';

export interface WasmMemory {
  readonly buffer: ArrayBuffer;
}

export type WasmFunction = (...args: number[]) => number;

export interface WasmTable {
  readonly length: number;
  set(index: number, entry: WasmFunction | null): void;
}

export type WasmImports = readonly (WasmMemory | WasmTable | WasmFunction)[];

declare const WebAssembly: {
  Memory: new (limits: { initial: number; maximum: number }) => WasmMemory;
  Table: new (limits: { element: 'anyfunc'; initial: number; maximum: number }) => WasmTable;
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: Record<string, WasmFunction> };
};

const WASM_PAGE_BYTES = 0x10000;

export function createMemory(bytes: number): WasmMemory {
  const pages = Math.ceil(bytes / WASM_PAGE_BYTES);
  try {
    return new WebAssembly.Memory({ initial: pages, maximum: pages });
  } catch (cause) {
    throw new HostMemoryError(`The host refused ${bytes} bytes of memory.`, { cause });
  }
}

export function createTable(size: number): WasmTable {
  return new WebAssembly.Table({ element: 'anyfunc', initial: size, maximum: size });
}

/** Our modules import from `e` by number, and export their one function as `f`. */
export function instantiate(bytes: Uint8Array, imports: WasmImports): WasmFunction {
  return new WebAssembly.Instance(new WebAssembly.Module(bytes), { e: imports }).exports.f;
}
