import type { Address } from '../../emulator';
import { type Memory, readBigUnsigned } from './memory';

/** An architecture's registers. Numbers are DWARF's, and names are those that a `Cpu` takes. */
export interface RegisterSet {
  /** By number, the registers of which each stack frame has its own values. */
  readonly names: readonly string[];
  readonly programCounter: number;
  readonly stackPointer: number;
  readonly framePointer: number;
  /** Those that a function must give back as it found them. */
  readonly calleeSaved: readonly number[];
  /** Further names, for the low bytes of some. */
  readonly parts: readonly RegisterPart[];
  /** The names of the registers that only a CPU has, and not each frame. */
  readonly system: readonly string[];
  /** By number, how to put in words the value of a register that is a set of flags. */
  readonly flags: ReadonlyMap<number, (value: bigint) => string>;
}

export interface RegisterPart {
  readonly name: string;
  readonly register: number;
  readonly bytes: number;
}

/** What a register holds in one stack frame. */
export interface RegisterValue {
  readonly value: bigint;
  /** Where to write a new value: the address at which it was saved, or the CPU itself. */
  readonly keptIn?: Address | 'cpu';
}

/** By number. Those that a callee was free to overwrite are missing. */
export type FrameRegisters = readonly (RegisterValue | undefined)[];

/** The result of unwinding a frame. */
export interface Caller {
  readonly registers: FrameRegisters;
  /** The canonical frame address of the frame that was unwound. */
  readonly cfa?: Address;
}

export function savedAt(
  memory: Memory,
  address: Address,
  wordBytes: number,
): RegisterValue | undefined {
  const value = readBigUnsigned(memory, address, wordBytes);
  return value === undefined ? undefined : { value, keptIn: address };
}

export function addressIn(registers: FrameRegisters, register: number): Address | undefined {
  const value = registers[register]?.value;
  return value === undefined ? undefined : Number(value);
}

/** The registers that have the same values in the caller, unless the function has saved them. */
export function keptAcrossCall(
  registers: FrameRegisters,
  { names, calleeSaved }: RegisterSet,
): (RegisterValue | undefined)[] {
  return names.map((_, n) => (calleeSaved.includes(n) ? registers[n] : undefined));
}
