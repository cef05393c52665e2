import type { Core } from '../core';
import { fault, Vector } from '../fault';
import { Segment, SegmentField, segmentWord, Word } from '../state';
import {
  Attribute,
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

/** The room of a segment that spans all 4 GB. */
export const FULL_ROOM = -3;

export function setSegment(
  state: Int32Array,
  segment: Segment,
  selector: number,
  base: number,
  limit: number,
  attributes: number,
): void {
  const at = segmentWord(segment, SegmentField.Selector);
  const room = limit >>> 0 < 3 || expandsDown(attributes) ? 0 : limit - 2;
  state[at] = selector;
  state[at + SegmentField.Base] = base;
  state[at + SegmentField.Limit] = limit;
  state[at + SegmentField.Attributes] = attributes;
  state[at + SegmentField.ReadRoom] = isReadable(attributes) ? room : 0;
  state[at + SegmentField.WriteRoom] = isWritable(attributes) ? room : 0;
}

export function installSegment(
  state: Int32Array,
  segment: Segment,
  selector: number,
  descriptor: Descriptor,
): void {
  setSegment(state, segment, selector, descriptor.base, descriptor.limit, descriptor.attributes);
}

/** The limit and size stay as protected mode left them. */
export function loadRealModeSegment(state: Int32Array, segment: Segment, selector: number): void {
  const limit = state[segmentWord(segment, SegmentField.Limit)];
  const big = state[segmentWord(segment, SegmentField.Attributes)] & Attribute.Big;
  setSegment(state, segment, selector, selector << 4, limit, Attribute.RealMode | big);
}

export function withinLimit(
  limit: number,
  attributes: number,
  offset: number,
  size: number,
): boolean {
  const last = (offset >>> 0) + size - 1;
  if (!expandsDown(attributes)) return limit === -1 || last <= limit >>> 0;
  return offset >>> 0 > limit >>> 0 && last <= (attributes & Attribute.Big ? 0xffffffff : 0xffff);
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
  core: Core,
  selector: number,
  privilege: number,
  vector = Vector.GeneralProtection,
): Descriptor {
  const descriptor = readDescriptor(core, selector, vector);
  const { attributes } = descriptor;
  const matches =
    (selector & Selector.Privilege) === privilege && privilegeOf(attributes) === privilege;
  if (!matches || !isWritable(attributes)) throw selectorFault(selector, vector);
  requirePresent(descriptor, selector, Vector.StackFault);
  markDescriptor(core, descriptor, Attribute.Accessed);
  return descriptor;
}

/** Whether the running code may use a descriptor through this selector. */
export function isVisible(core: Core, selector: number, attributes: number): boolean {
  const weakest = Math.max(core.state[Word.Privilege], selector & Selector.Privilege);
  return isConforming(attributes) || privilegeOf(attributes) >= weakest;
}

/** Any segment register but CS. */
export function loadSegment(core: Core, segment: Segment, selector: number): void {
  const { state } = core;
  if (!core.isProtected) {
    loadRealModeSegment(state, segment, selector);
  } else if (segment === Segment.Ss) {
    installSegment(
      state,
      segment,
      selector,
      stackDescriptor(core, selector, state[Word.Privilege]),
    );
  } else if ((selector & Selector.Index) === 0) {
    setSegment(state, segment, selector, 0, 0, 0);
  } else {
    const descriptor = readDescriptor(core, selector);
    const { attributes } = descriptor;
    if (!isReadable(attributes) || !isVisible(core, selector, attributes))
      throw selectorFault(selector);
    requirePresent(descriptor, selector);
    markDescriptor(core, descriptor, Attribute.Accessed);
    installSegment(state, segment, selector, descriptor);
  }
  if (segment < Segment.Fs) core.modeChanged();
}

/** `lldt` and `ltr`. */
export function loadSystemSegment(core: Core, segment: Segment, selector: number): void {
  if (segment === Segment.Ldt && (selector & Selector.Index) === 0) {
    setSegment(core.state, segment, selector, 0, 0, 0);
    return;
  }
  if (selector & Selector.Local) throw selectorFault(selector);
  const descriptor = readDescriptor(core, selector);
  const type = descriptor.attributes & Attribute.TypeMask;
  const isTask = type === SystemType.Task16 || type === SystemType.Task32;
  if (segment === Segment.Task ? !isTask : type !== SystemType.Ldt) throw selectorFault(selector);
  requirePresent(descriptor, selector);
  if (isTask) markDescriptor(core, descriptor, Attribute.ReadWrite);
  installSegment(core.state, segment, selector, descriptor);
}

/** On the way to an outer ring, which must not inherit an inner ring's segments. */
export function dropPrivilegedSegments(state: Int32Array, privilege: number): void {
  for (let segment = Segment.Es; segment <= Segment.Gs; segment++) {
    const attributes = state[segmentWord(segment, SegmentField.Attributes)];
    if (attributes !== 0 && privilegeOf(attributes) < privilege && !isConforming(attributes)) {
      setSegment(state, segment, 0, 0, 0, 0);
    }
  }
}
