import type { Address } from '../../emulator';

/** Some bytes of memory, of the registers, or of the flags, each of which counts as one byte. */
export interface Storage {
  /** A virtual address. Registers and flags have negative ones. */
  readonly address: Address;
  readonly length: number;
  /** What it holds now. Flags read as zeroes. */
  read(): Uint8Array;
}

/** What one execution of an instruction makes its results from. The stack pointer is left out. */
export interface DataFlow {
  readonly inputs: readonly Storage[];
  readonly outputs: readonly Storage[];
  /** The inputs that choose the next instruction, or an address in memory. */
  readonly deciders: readonly Storage[];
  /** It reads a device or a clock, which may answer differently the next time. */
  readonly readsDevice: boolean;
  readonly readsKeyboard: boolean;
}
