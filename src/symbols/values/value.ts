import type { Address } from '../../../emulator';
import { type Memory, wrapAddress } from '../../arch';
import { NOWHERE, type Location } from '../../formats/dwarf/evaluator';
import { fromBytes, hex, toBytes } from '../../formats/numbers';
import { UserError } from '../../user-error';
import {
  type BitField,
  type FloatType,
  type Member,
  resolve,
  sizeOf,
  type Type,
  typeName,
} from '../types';

/** A value cannot be had, or an expression makes no sense. */
export class EvaluationError extends UserError {}

/** The current process was followed where there is none. */
export class NoProcessError extends EvaluationError {}

export const OPTIMISED_OUT = '<optimised out>';

/** What a null pointer leads to. It has an address, as `offsetof` needs, but no contents. */
interface BehindNull {
  readonly kind: 'null';
  readonly address: Address;
  readonly noProcess: boolean;
}

/** A typed place. Nothing is read until it is needed. */
export interface Value {
  readonly type: Type;
  readonly location: Location | BehindNull;
  readonly bits?: BitField;
  /** For a pointer in which 0 is more than null: a number that was cast, or the current process. */
  readonly zeroMeans?: 'an address' | 'no process';
}

/** What values are read from and written to: memory, and the registers of one frame. */
export interface Store {
  /** The size of a register, a pointer and a `long`. */
  readonly wordBytes: number;
  readonly memory: Memory;
  register(register: number): bigint | undefined;
  /** False if this frame's value of the register is kept nowhere. */
  setRegister(register: number, value: bigint): boolean;
  /** The symbol at an address, as in `ptable+52`. */
  describe(address: Address): string | undefined;
}

const MAX_VALUE_BYTES = 1 << 16;

export function inMemory(type: Type, address: Address): Value {
  return { type, location: { kind: 'memory', address } };
}

/** A number as a value of an arithmetic or pointer type, converted as C does. */
export function constantOf(type: Type, number: bigint | number): Value {
  const size = sizeOf(type);
  const resolved = resolve(type);
  let bytes: Uint8Array;
  if (resolved.kind === 'float') {
    bytes = encodeFloat(Number(number), resolved);
  } else if (resolved.kind === 'integer' && resolved.style === 'boolean') {
    bytes = toBytes(number ? 1 : 0, size);
  } else if (typeof number === 'number' && !Number.isFinite(number)) {
    throw new EvaluationError(`${number} does not fit in ${typeName(type)}.`);
  } else {
    bytes = toBytes(typeof number === 'number' ? Math.trunc(number) : number, size);
  }
  return { type, location: { kind: 'constant', bytes } };
}

/** The part of a location that begins `offset` bytes in. */
function slice(
  location: Value['location'],
  offset: number,
  size: number,
  store: Store,
): Value['location'] {
  switch (location.kind) {
    case 'memory':
    case 'null':
      return { ...location, address: wrapAddress(location.address + offset, store.wordBytes) };
    case 'constant':
      if (offset < 0) return NOWHERE;
      return { kind: 'constant', bytes: location.bytes.subarray(offset, offset + size) };
    case 'register':
      if (offset === 0) return location;
      return { kind: 'within', outer: location, offset };
    case 'within':
      return { ...location, offset: location.offset + offset };
    case 'pieces': {
      let start = 0;
      for (const piece of location.pieces) {
        if (offset >= start && offset + size <= start + piece.size) {
          return slice(piece.location, offset - start, size, store);
        }
        start += piece.size;
      }
      return { kind: 'within', outer: location, offset };
    }
    case 'nowhere':
      return location;
  }
}

function storedSize({ type, bits }: Pick<Value, 'type' | 'bits'>): number {
  return bits ? Math.ceil((bits.offset + bits.size) / 8) : sizeOf(type);
}

export function memberValue(record: Value, member: Member, store: Store): Value {
  const location = slice(record.location, member.offset, storedSize(member), store);
  return { type: member.type, location, bits: member.bits };
}

/** For `sizeof` and indexing, which would be wrong if an unknown length counted as 0. */
export function knownSizeOf(aliased: Type): number {
  const type = resolve(aliased);
  if (type.kind !== 'array') return sizeOf(type);
  if (type.length === undefined) {
    throw new EvaluationError(`The length of ${typeName(type)} is not known here.`);
  }
  return type.length * knownSizeOf(type.element);
}

export function elementValue(array: Value, element: Type, index: number, store: Store): Value {
  const size = knownSizeOf(element);
  return { type: element, location: slice(array.location, index * size, size, store) };
}

/** Programs begin at address 0, so following a null pointer would read their code as the value. */
export function usableLocation({ location }: Value): Location {
  if (location.kind !== 'null') return location;
  throw location.noProcess
    ? new NoProcessError('There is no current process here.')
    : new EvaluationError('The pointer is null.');
}

function read(location: Location, size: number, store: Store): Uint8Array | undefined {
  const sized = (bytes: ArrayLike<number>): Uint8Array | undefined =>
    bytes.length >= size ? Uint8Array.from(bytes).subarray(0, size) : undefined;
  switch (location.kind) {
    case 'memory': {
      const bytes = store.memory.read(location.address, size);
      if (!bytes) throw new EvaluationError(`No memory is mapped at ${hex(location.address)}.`);
      return bytes;
    }
    case 'register': {
      const value = store.register(location.register);
      return value === undefined ? undefined : sized(toBytes(value, store.wordBytes));
    }
    case 'constant':
      return sized(location.bytes);
    case 'within':
      if (location.offset < 0 || location.offset > MAX_VALUE_BYTES) return undefined;
      return read(location.outer, location.offset + size, store)?.subarray(location.offset);
    case 'pieces': {
      const bytes: number[] = [];
      for (const piece of location.pieces) {
        if (bytes.length >= size) break;
        const part = read(piece.location, Math.min(piece.size, size - bytes.length), store);
        if (!part) return undefined;
        bytes.push(...part);
      }
      return sized(bytes);
    }
    case 'nowhere':
      return undefined;
  }
}

/** Undefined if the value was optimised out. */
export function bytesOf(
  value: Value,
  store: Store,
  size = storedSize(value),
): Uint8Array | undefined {
  if (size > MAX_VALUE_BYTES) throw new EvaluationError(`${typeName(value.type)} is too large.`);
  return read(usableLocation(value), size, store);
}

/** The number that bytes hold. Integers and pointers come as bigint. */
export function decodeNumber(value: Value, bytes: Uint8Array): bigint | number {
  const type = resolve(value.type);
  if (type.kind === 'float') return decodeFloat(bytes, type);
  const { offset, size } = value.bits ?? { offset: 0, size: 8 * bytes.length };
  const raw = fromBytes(bytes) >> BigInt(offset);
  return 'signed' in type && type.signed ? BigInt.asIntN(size, raw) : BigInt.asUintN(size, raw);
}

export function isScalar(type: Type): boolean {
  return ['integer', 'enum', 'float', 'pointer'].includes(resolve(type).kind);
}

export function numberOf(value: Value, store: Store): bigint | number {
  if (!isScalar(value.type)) {
    throw new EvaluationError(`A number is needed here, not a ${typeName(value.type)}.`);
  }
  const bytes = bytesOf(value, store);
  if (!bytes) throw new EvaluationError('The value has been optimised out here.');
  return decodeNumber(value, bytes);
}

/** Stores `source`, which already has the target's type. */
export function assign(target: Value, source: Value, store: Store): void {
  let bytes = bytesOf(source, store);
  if (!bytes) throw new EvaluationError('The new value has been optimised out here.');
  const { bits } = target;
  const location = usableLocation(target);
  if (bits) {
    const mask = ((1n << BigInt(bits.size)) - 1n) << BigInt(bits.offset);
    const old = fromBytes(bytesOf(target, store) ?? new Uint8Array());
    const field = (fromBytes(bytes) << BigInt(bits.offset)) & mask;
    bytes = toBytes((old & ~mask) | field, storedSize(target));
  }
  if (location.kind === 'memory') {
    if (store.memory.write(location.address, bytes)) return;
    throw new EvaluationError(`No memory is mapped at ${hex(location.address)}.`);
  }
  if (location.kind === 'register' && bytes.length <= store.wordBytes) {
    const whole = toBytes(store.register(location.register) ?? 0, store.wordBytes);
    whole.set(bytes);
    if (store.setRegister(location.register, fromBytes(whole))) return;
  }
  throw new EvaluationError('This value is not kept in memory or a register, so it cannot be set.');
}

function decodeFloat(bytes: Uint8Array, { format }: FloatType): number {
  if (format) return format.decode(bytes);
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  if (bytes.length === 4) return view.getFloat32(0, true);
  return bytes.length === 8 ? view.getFloat64(0, true) : NaN;
}

function encodeFloat(number: number, { size, format }: FloatType): Uint8Array {
  if (format) return format.encode(number, size);
  return new Uint8Array((size === 4 ? Float32Array : Float64Array).of(number).buffer);
}
