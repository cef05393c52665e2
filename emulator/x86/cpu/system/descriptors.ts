import { keepShape } from '../../../keep-shape';
import type { Value32 } from '../../../jit/builder';
import type { X86Builder } from '../builder';
import { fault, Vector } from '../fault';
import { Segment, SegmentField, segmentWord, Word } from '../state';

/** Bits 8 to 23 of a descriptor's upper word, without the limit's. */
export const enum SegmentAttribute {
  Accessed = 1 << 0,
  /** Readable code, writable data, or a busy task. */
  ReadWrite = 1 << 1,
  /** Conforming code, or data that expands down. */
  Direction = 1 << 2,
  Code = 1 << 3,
  NotSystem = 1 << 4,
  Present = 1 << 7,
  Big = 1 << 14,
  Granular = 1 << 15,
  /** In a system descriptor, these bits hold its `SystemType`. */
  TypeMask = 0x1f,
  RealMode = Present | NotSystem | ReadWrite | Accessed,
}

export const enum SystemType {
  Task16 = 1,
  Ldt = 2,
  CallGate16 = 4,
  TaskGate = 5,
  InterruptGate16 = 6,
  TrapGate16 = 7,
  Task32 = 9,
  CallGate32 = 12,
  InterruptGate32 = 14,
  TrapGate32 = 15,
}

export const enum Selector {
  Privilege = 3,
  Local = 4,
  /** The part that goes in an error code. Zero in a null selector. */
  Index = 0xfffc,
}

export const privilegeOf = (attributes: number): number => (attributes >> 5) & 3;

export function isCode(attributes: number): boolean {
  return (
    (attributes & (SegmentAttribute.NotSystem | SegmentAttribute.Code)) ===
    (SegmentAttribute.NotSystem | SegmentAttribute.Code)
  );
}

export function isConforming(attributes: number): boolean {
  return isCode(attributes) && (attributes & SegmentAttribute.Direction) !== 0;
}

export function isReadable(attributes: number): boolean {
  if (isCode(attributes)) return (attributes & SegmentAttribute.ReadWrite) !== 0;
  return (attributes & SegmentAttribute.NotSystem) !== 0;
}

export function isWritable(attributes: number): boolean {
  const kind =
    attributes & (SegmentAttribute.NotSystem | SegmentAttribute.Code | SegmentAttribute.ReadWrite);
  return kind === (SegmentAttribute.NotSystem | SegmentAttribute.ReadWrite);
}

export function expandsDown(attributes: number): boolean {
  return !isCode(attributes) && (attributes & SegmentAttribute.Direction) !== 0;
}

export class Descriptor {
  constructor(
    readonly address: Value32,
    readonly low: number,
    readonly high: number,
  ) {
    keepShape(this);
  }

  get attributes(): number {
    return (this.high >>> 8) & 0xf0ff;
  }

  get base(): number {
    return (this.low >>> 16) | ((this.high & 0xff) << 16) | (this.high & 0xff000000);
  }

  get limit(): number {
    const limit = (this.low & 0xffff) | (this.high & 0xf0000);
    return this.attributes & SegmentAttribute.Granular ? (limit << 12) | 0xfff : limit;
  }
}

export function descriptorAt(b: X86Builder, address: Value32): Descriptor {
  const low = b.known(b.loadAsKernel(address, 4));
  return new Descriptor(address, low, b.known(b.loadAsKernel(b.add(address, 4), 4)));
}

/** Undefined for a null selector, or one beyond its table. */
export function findDescriptor(b: X86Builder, selector: number): Descriptor | undefined {
  const local = (selector & Selector.Local) !== 0;
  const limit = b.get(local ? segmentWord(Segment.Ldt, SegmentField.Limit) : Word.GdtLimit);
  if ((selector & Selector.Index) === 0 || b.known(b.below(limit, selector | 7))) return undefined;
  const base = b.get(local ? segmentWord(Segment.Ldt, SegmentField.Base) : Word.GdtBase);
  return descriptorAt(b, b.add(base, selector & ~7));
}

export function selectorFault(selector: number, vector = Vector.GeneralProtection): Error {
  return fault(vector, selector & Selector.Index);
}

export function readDescriptor(
  b: X86Builder,
  selector: number,
  vector = Vector.GeneralProtection,
): Descriptor {
  const descriptor = findDescriptor(b, selector);
  if (!descriptor) throw selectorFault(selector, vector);
  return descriptor;
}

export function requirePresent(
  descriptor: Descriptor,
  selector: number,
  vector = Vector.NotPresent,
): void {
  if ((descriptor.attributes & SegmentAttribute.Present) === 0)
    throw selectorFault(selector, vector);
}

/** Sets a bit of the type in the table itself. */
export function markDescriptor(
  b: X86Builder,
  { address, attributes }: Descriptor,
  bit: SegmentAttribute,
): void {
  if ((attributes & bit) === 0) b.storeAsKernel(b.add(address, 5), 1, attributes | bit);
}
