import { type Address, PAGE_BYTES } from '../../emulator';
import { fromBytes } from '../formats/numbers';

/** An address space. */
export interface Memory {
  /** Undefined unless all of it is mapped. */
  read(address: Address, length: number): Uint8Array | undefined;
  /** Writes nothing, and gives false, unless all of it is mapped. */
  write(address: Address, bytes: Uint8Array): boolean;
}

/** Arithmetic on addresses wraps round, as it does in a register. */
export function wrapAddress(address: number, wordBytes: number): Address {
  const limit = 2 ** (8 * wordBytes);
  const rest = address % limit || 0;
  return rest < 0 ? rest + limit : rest;
}

/** For an address or a count, which fits a number. */
export function readUnsigned(memory: Memory, address: Address, size: number): number | undefined {
  return memory.read(address, size)?.reduceRight((value, byte) => value * 256 + byte, 0);
}

/** For a value that may need all 64 bits. */
export function readBigUnsigned(
  memory: Memory,
  address: Address,
  size: number,
): bigint | undefined {
  const bytes = memory.read(address, size);
  return bytes && fromBytes(bytes);
}

/** As much of a range as is mapped, from its start. */
export function readAvailable(memory: Memory, address: Address, length: number): Uint8Array {
  const bytes = new Uint8Array(length);
  let done = 0;
  while (done < length) {
    const toPageEnd = PAGE_BYTES - ((address + done) % PAGE_BYTES);
    const part = memory.read(address + done, Math.min(length - done, toPageEnd));
    if (!part) break;
    bytes.set(part, done);
    done += part.length;
  }
  return bytes.subarray(0, done);
}

/** The bytes before the first NUL, or all of them. */
export function untilNul(bytes: Uint8Array): Uint8Array {
  const end = bytes.indexOf(0);
  return end < 0 ? bytes : bytes.subarray(0, end);
}
