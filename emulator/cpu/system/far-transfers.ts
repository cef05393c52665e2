import { type AccessSize, Unsupported } from '../../board-contract';
import type { Core } from '../core';
import { fault, Vector } from '../fault';
import { Flag, Segment, SegmentField, segmentWord, Word } from '../state';
import {
  Attribute,
  type Descriptor,
  isCode,
  isConforming,
  markDescriptor,
  privilegeOf,
  readDescriptor,
  requirePresent,
  Selector,
  selectorFault,
  SystemType,
} from './descriptors';
import { loadFlags } from './eflags';
import {
  dropPrivilegedSegments,
  installSegment,
  loadRealModeSegment,
  stackDescriptor,
} from './segments';
import { StackCursor } from './stack-cursor';

/** The last checks on a code segment that is about to be entered. */
export function prepareCode(
  core: Core,
  descriptor: Descriptor,
  selector: number,
  eip: number,
): void {
  requirePresent(descriptor, selector);
  if (eip >>> 0 > descriptor.limit >>> 0) throw fault(Vector.GeneralProtection);
  markDescriptor(core, descriptor, Attribute.Accessed);
}

/** Without a descriptor, in real mode. */
export function enterCode(
  core: Core,
  descriptor: Descriptor | undefined,
  selector: number,
  privilege: number,
  eip: number,
): void {
  const { state } = core;
  if (descriptor)
    installSegment(state, Segment.Cs, (selector & Selector.Index) | privilege, descriptor);
  else loadRealModeSegment(state, Segment.Cs, selector);
  state[Word.Privilege] = privilege;
  state[Word.Eip] = eip;
  core.modeChanged();
}

function runsAt(attributes: number, privilege: number): boolean {
  if (isConforming(attributes)) return privilegeOf(attributes) <= privilege;
  return isCode(attributes) && privilegeOf(attributes) === privilege;
}

function jumpTarget(core: Core, selector: number, eip: number): Descriptor | undefined {
  if (!core.isProtected) return undefined;
  const descriptor = readDescriptor(core, selector);
  const { attributes } = descriptor;
  switch (attributes & Attribute.TypeMask) {
    case SystemType.CallGate16:
    case SystemType.CallGate32:
      throw new Unsupported('a call gate');
    case SystemType.Task16:
    case SystemType.Task32:
    case SystemType.TaskGate:
      throw new Unsupported('a hardware task switch');
  }
  const privilege = core.state[Word.Privilege];
  const requestedWeaker = (selector & Selector.Privilege) > privilege && !isConforming(attributes);
  if (requestedWeaker || !runsAt(attributes, privilege)) throw selectorFault(selector);
  prepareCode(core, descriptor, selector, eip);
  return descriptor;
}

export function farJump(core: Core, selector: number, eip: number): void {
  enterCode(core, jumpTarget(core, selector, eip), selector, core.state[Word.Privilege], eip);
}

export function farCall(
  core: Core,
  selector: number,
  eip: number,
  size: AccessSize,
  next: number,
): void {
  const { state } = core;
  const descriptor = jumpTarget(core, selector, eip);
  const stack = StackCursor.current(core);
  stack.push(size, state[segmentWord(Segment.Cs, SegmentField.Selector)]);
  stack.push(size, next);
  stack.commit();
  enterCode(core, descriptor, selector, state[Word.Privilege], eip);
}

/** `lret` and `iret`. `released` is the bytes of arguments that `lret` drops. */
export function farReturn(
  core: Core,
  size: AccessSize,
  released: number,
  fromInterrupt: boolean,
): void {
  const { state } = core;
  const current = state[Word.Privilege];
  if (fromInterrupt && core.isProtected && state[Word.Flags] & Flag.NestedTask) {
    throw new Unsupported('a return to another hardware task (iret with the NT flag set)');
  }
  const stack = StackCursor.current(core);
  const eip = stack.pop(size);
  const selector = stack.pop(size) & 0xffff;
  const flags = fromInterrupt ? stack.pop(size) : 0;
  stack.skip(released);

  let privilege = current;
  let code: Descriptor | undefined;
  if (core.isProtected) {
    if (flags & Flag.Virtual8086 && current === 0) throw new Unsupported('virtual-8086 mode');
    privilege = selector & Selector.Privilege;
    code = readDescriptor(core, selector);
    if (privilege < current || !runsAt(code.attributes, privilege)) throw selectorFault(selector);
    prepareCode(core, code, selector, eip);
  }

  if (privilege === current) {
    stack.commit();
  } else {
    const esp = stack.pop(size);
    const ss = stack.pop(size) & 0xffff;
    const outer = stackDescriptor(core, ss, privilege);
    const mask = outer.attributes & Attribute.Big ? -1 : 0xffff;
    installSegment(state, Segment.Ss, ss, outer);
    state[Word.Esp] = (state[Word.Esp] & ~mask) | ((esp + released) & mask);
  }
  if (fromInterrupt) loadFlags(core, flags, size);
  enterCode(core, code, selector, privilege, eip);
  if (privilege !== current) {
    dropPrivilegedSegments(state, privilege);
    core.modeChanged();
  }
}
