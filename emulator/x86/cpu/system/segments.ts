import type { Value32 } from '../../../jit/builder';
import type { X86Builder } from '../builder';
import { fault, Vector } from '../fault';
import { Cr0, Segment, SegmentField, segmentWord, Word } from '../state';
import {
  SegmentAttribute,
  type Descriptor,
  expandsDown,
  isConforming,
  isReadable,
  isWritable,
  markDescriptor,
  privilegeOf,
  readDescriptor,
  requirePresent,
  Selector,
  selectorFault,
  SystemType,
} from './descriptors';

export function isProtected(b: X86Builder): boolean {
  return b.known(b.and(b.get(Word.Cr0), Cr0.Protected)) !== 0;
}

export function selectorIn(b: X86Builder, segment: Segment): Value32 {
  return b.get(segmentWord(segment, SegmentField.Selector));
}

export function knownField(b: X86Builder, segment: Segment, field: SegmentField): number {
  return b.known(b.get(segmentWord(segment, field)));
}

/** In a flat segment, which is what 32-bit kernels use, an offset is also a linear address. */
function isFlat(
  segment: Segment,
  selector: number,
  base: number,
  limit: number,
  attributes: number,
): boolean {
  if (base !== 0 || limit !== -1) return false;
  const big = (attributes & SegmentAttribute.Big) !== 0;
  if (segment === Segment.Cs) return big && (selector & Selector.Privilege) % 3 === 0;
  return isWritable(attributes) && !expandsDown(attributes) && (big || segment !== Segment.Ss);
}

/** A segment register's words, in the order of `SegmentField`. */
export function segmentFields(
  selector: number,
  base: number,
  limit: number,
  attributes: number,
): number[] {
  const room = limit >>> 0 < 3 || expandsDown(attributes) ? 0 : (limit - 2) | 0;
  return [
    selector,
    base,
    limit,
    attributes,
    isReadable(attributes) ? room : 0,
    isWritable(attributes) ? room : 0,
  ];
}

function setSegment(
  b: X86Builder,
  segment: Segment,
  selector: number,
  base: number,
  limit: number,
  attributes: number,
): void {
  const fields = segmentFields(selector, base, limit, attributes);
  for (let field = 0; field < SegmentField.Count; field++)
    b.set(segmentWord(segment, field), fields[field]);
  if (segment >= Segment.Fs) return;
  const others = b.and(b.get(Word.UnflatSegments), ~(1 << segment));
  b.set(
    Word.UnflatSegments,
    b.or(others, isFlat(segment, selector, base, limit, attributes) ? 0 : 1 << segment),
  );
}

export function installSegment(
  b: X86Builder,
  segment: Segment,
  selector: number,
  descriptor: Descriptor,
): void {
  setSegment(b, segment, selector, descriptor.base, descriptor.limit, descriptor.attributes);
}

/** The limit and size stay as protected mode left them. */
export function loadRealModeSegment(b: X86Builder, segment: Segment, selector: number): void {
  const big = knownField(b, segment, SegmentField.Attributes) & SegmentAttribute.Big;
  setSegment(
    b,
    segment,
    selector,
    selector << 4,
    knownField(b, segment, SegmentField.Limit),
    SegmentAttribute.RealMode | big,
  );
}

export function withinLimit(
  limit: number,
  attributes: number,
  offset: number,
  size: number,
): boolean {
  const last = (offset >>> 0) + size - 1;
  if (!expandsDown(attributes)) return limit === -1 || last <= limit >>> 0;
  return (
    offset >>> 0 > limit >>> 0 && last <= (attributes & SegmentAttribute.Big ? 0xffffffff : 0xffff)
  );
}

export function checkSegmentAccess(
  state: Int32Array,
  segment: Segment,
  offset: number,
  size: number,
  write: boolean,
): void {
  const attributes = state[segmentWord(segment, SegmentField.Attributes)];
  const allowed = write ? isWritable(attributes) : isReadable(attributes);
  if (
    allowed &&
    withinLimit(state[segmentWord(segment, SegmentField.Limit)], attributes, offset, size)
  )
    return;
  throw fault(segment === Segment.Ss ? Vector.StackFault : Vector.GeneralProtection);
}

/** The descriptor of a stack that code at this privilege may use. */
export function stackDescriptor(
  b: X86Builder,
  selector: number,
  privilege: number,
  vector = Vector.GeneralProtection,
): Descriptor {
  const descriptor = readDescriptor(b, selector, vector);
  const { attributes } = descriptor;
  const matches =
    (selector & Selector.Privilege) === privilege && privilegeOf(attributes) === privilege;
  if (!matches || !isWritable(attributes)) throw selectorFault(selector, vector);
  requirePresent(descriptor, selector, Vector.StackFault);
  markDescriptor(b, descriptor, SegmentAttribute.Accessed);
  return descriptor;
}

/** Whether the running code may use a descriptor through this selector. */
export function isVisible(b: X86Builder, selector: number, attributes: number): boolean {
  const weakest = Math.max(b.privilege, selector & Selector.Privilege);
  return isConforming(attributes) || privilegeOf(attributes) >= weakest;
}

/** Loads any segment register but CS. */
export function loadSegment(b: X86Builder, segment: Segment, selector: number): void {
  if (!isProtected(b)) {
    loadRealModeSegment(b, segment, selector);
  } else if (segment === Segment.Ss) {
    installSegment(b, segment, selector, stackDescriptor(b, selector, b.privilege));
  } else if ((selector & Selector.Index) === 0) {
    setSegment(b, segment, selector, 0, 0, 0);
  } else {
    const descriptor = readDescriptor(b, selector);
    const { attributes } = descriptor;
    if (!isReadable(attributes) || !isVisible(b, selector, attributes))
      throw selectorFault(selector);
    requirePresent(descriptor, selector);
    markDescriptor(b, descriptor, SegmentAttribute.Accessed);
    installSegment(b, segment, selector, descriptor);
  }
}

/** `lldt` and `ltr`. */
export function loadSystemSegment(b: X86Builder, segment: Segment, selector: number): void {
  if (segment === Segment.Ldt && (selector & Selector.Index) === 0) {
    setSegment(b, segment, selector, 0, 0, 0);
    return;
  }
  if (selector & Selector.Local) throw selectorFault(selector);
  const descriptor = readDescriptor(b, selector);
  const type = descriptor.attributes & SegmentAttribute.TypeMask;
  const isTask = type === SystemType.Task16 || type === SystemType.Task32;
  if (segment === Segment.Task ? !isTask : type !== SystemType.Ldt) throw selectorFault(selector);
  requirePresent(descriptor, selector);
  if (isTask) markDescriptor(b, descriptor, SegmentAttribute.ReadWrite);
  installSegment(b, segment, selector, descriptor);
}

/** Called on the way to an outer ring, which must not inherit an inner ring's segments. */
export function dropPrivilegedSegments(b: X86Builder, privilege: number): void {
  for (const segment of [Segment.Es, Segment.Ds, Segment.Fs, Segment.Gs]) {
    const attributes = knownField(b, segment, SegmentField.Attributes);
    if (attributes !== 0 && privilegeOf(attributes) < privilege && !isConforming(attributes)) {
      setSegment(b, segment, 0, 0, 0, 0);
    }
  }
}
