import { TraceFlag, TraceKind } from '../../../kernel-trace';
import { Unsupported } from '../../../unsupported';
import type { AccessSize } from '../../../memory/layout';
import type { Value32 } from '../../../jit/builder';
import type { X86Builder } from '../builder';
import { Vector } from '../fault';
import { writeRegister } from '../semantics/operands';
import { Flag, Segment, Word } from '../state';
import { isTraced } from '../tracing';
import {
  SegmentAttribute,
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
  isProtected,
  loadRealModeSegment,
  selectorIn,
  stackDescriptor,
} from './segments';
import { StackCursor, stackSizeOf } from './stack-cursor';

/** The last checks on a code segment that is about to be entered. */
export function prepareCode(
  b: X86Builder,
  descriptor: Descriptor,
  selector: number,
  eip: Value32,
): void {
  requirePresent(descriptor, selector);
  if (descriptor.limit !== -1) b.faultIf(b.below(descriptor.limit, eip), Vector.GeneralProtection);
  markDescriptor(b, descriptor, SegmentAttribute.Accessed);
}

/** Loads CS and jumps. In real mode there is no descriptor. */
export function enterCode(
  b: X86Builder,
  descriptor: Descriptor | undefined,
  selector: number,
  privilege: number,
  eip: Value32,
): void {
  if (descriptor)
    installSegment(b, Segment.Cs, (selector & Selector.Index) | privilege, descriptor);
  else loadRealModeSegment(b, Segment.Cs, selector);
  b.set(Word.Privilege, privilege);
  b.jump(eip, 'far');
}

function runsAt(attributes: number, privilege: number): boolean {
  if (isConforming(attributes)) return privilegeOf(attributes) <= privilege;
  return isCode(attributes) && privilegeOf(attributes) === privilege;
}

function jumpTarget(b: X86Builder, selector: number, eip: Value32): Descriptor | undefined {
  if (!isProtected(b)) return undefined;
  const descriptor = readDescriptor(b, selector);
  const { attributes } = descriptor;
  switch (attributes & SegmentAttribute.TypeMask) {
    case SystemType.CallGate16:
    case SystemType.CallGate32:
      throw new Unsupported('a call gate');
    case SystemType.Task16:
    case SystemType.Task32:
    case SystemType.TaskGate:
      throw new Unsupported('a hardware task switch');
  }
  const requestedWeaker =
    (selector & Selector.Privilege) > b.privilege && !isConforming(attributes);
  if (requestedWeaker || !runsAt(attributes, b.privilege)) throw selectorFault(selector);
  prepareCode(b, descriptor, selector, eip);
  return descriptor;
}

export function farJump(b: X86Builder, selector: number, eip: Value32): void {
  enterCode(b, jumpTarget(b, selector, eip), selector, b.privilege, eip);
}

export function farCall(b: X86Builder, selector: number, eip: Value32, size: AccessSize): void {
  const descriptor = jumpTarget(b, selector, eip);
  const stack = new StackCursor(b);
  stack.push(size, selectorIn(b, Segment.Cs));
  stack.push(size, b.next);
  stack.commit();
  enterCode(b, descriptor, selector, b.privilege, eip);
}

function refuseOtherModes(b: X86Builder, flags: Value32): void {
  if (b.known(b.and(b.get(Word.Flags), Flag.NestedTask))) {
    throw new Unsupported('a return to another hardware task (iret with the NT flag set)');
  }
  if (b.privilege === 0 && b.known(b.and(flags, Flag.Virtual8086)))
    throw new Unsupported('virtual-8086 mode');
}

/** `lret` and `iret`. `released` is the bytes of arguments that `lret` drops. */
export function farReturn(
  b: X86Builder,
  size: AccessSize,
  released: number,
  fromInterrupt: boolean,
): void {
  const current = b.privilege;
  const tracedFrom = fromInterrupt && isTraced(b) ? b.get(Word.Esp) : undefined;
  const stack = new StackCursor(b);
  const popSelector = (): number => b.known(b.and(stack.pop(size), 0xffff));
  const eip = stack.pop(size);
  const selector = popSelector();
  const flags = fromInterrupt ? stack.pop(size) : 0;
  stack.skip(released);

  let privilege = current;
  let code: Descriptor | undefined;
  if (isProtected(b)) {
    if (fromInterrupt) refuseOtherModes(b, flags);
    privilege = selector & Selector.Privilege;
    code = readDescriptor(b, selector);
    if (privilege < current || !runsAt(code.attributes, privilege)) throw selectorFault(selector);
    prepareCode(b, code, selector, eip);
  }

  if (privilege === current) {
    if (fromInterrupt) loadFlags(b, flags, size);
    stack.commit();
  } else {
    const esp = stack.pop(size);
    const ss = popSelector();
    const outer = stackDescriptor(b, ss, privilege);
    if (fromInterrupt) loadFlags(b, flags, size);
    installSegment(b, Segment.Ss, ss, outer);
    writeRegister(b, Word.Esp, stackSizeOf(outer), b.add(esp, released));
    dropPrivilegedSegments(b, privilege);
  }
  enterCode(b, code, selector, privilege, eip);
  if (tracedFrom !== undefined)
    b.traceEvent(TraceKind.TrapReturn | (privilege === 0 ? 0 : TraceFlag.User), tracedFrom, 0, 0);
}
