import { biosHandler, missingBiosCall } from '../../bios-calls';
import { Unsupported } from '../../../unsupported';
import type { Trap } from '../../../machine';
import type { Value32 } from '../../../jit/builder';
import type { X86Builder } from '../builder';
import { fault, Vector } from '../fault';
import { Flag, Segment, SegmentField, segmentWord, Word } from '../state';
import { traceTrap } from '../tracing';
import {
  SegmentAttribute,
  type Descriptor,
  descriptorAt,
  isCode,
  isConforming,
  privilegeOf,
  readDescriptor,
  selectorFault,
  SystemType,
} from './descriptors';
import { allFlags } from './eflags';
import { enterCode, prepareCode } from './far-transfers';
import { installSegment, isProtected, knownField, selectorIn, stackDescriptor } from './segments';
import { StackCursor } from './stack-cursor';

/** The bit of an error code that says that it refers to the IDT. */
const IN_IDT = 2;
/** Set in the type of the 32-bit kind of gate or task. */
const WIDE_TYPE = 8;

function clearFlags(b: X86Builder, flags: number): void {
  b.set(Word.Flags, b.and(b.get(Word.Flags), ~flags));
}

function enterRealModeHandler(b: X86Builder, { vector, returnAddress }: Trap): void {
  b.faultIf(b.below(b.get(Word.IdtLimit), vector * 4 + 3), Vector.GeneralProtection);
  const handler = b.known(b.loadAsKernel(b.add(b.get(Word.IdtBase), vector * 4), 4));
  // Stopping before the handler is entered leaves the CPU at the guest's own instruction.
  if (handler === biosHandler(vector))
    throw missingBiosCall(vector, (b.known(b.get(Word.Eax)) >> 8) & 0xff);
  const stack = new StackCursor(b);
  stack.push(2, allFlags(b));
  stack.push(2, selectorIn(b, Segment.Cs));
  stack.push(2, returnAddress | 0);
  stack.commit();
  clearFlags(b, Flag.Interrupt | Flag.Trap | Flag.AlignmentCheck);
  enterCode(b, undefined, handler >>> 16, 0, handler & 0xffff);
}

function readGate(b: X86Builder, { kind, vector }: Trap): Descriptor {
  const errorCode = vector * 8 + IN_IDT;
  if (vector * 8 + 7 > b.known(b.get(Word.IdtLimit)))
    throw fault(Vector.GeneralProtection, errorCode);
  const gate = descriptorAt(b, b.add(b.get(Word.IdtBase), vector * 8));
  const type = gate.attributes & SegmentAttribute.TypeMask;
  const isGate = type === SystemType.TaskGate || (type | WIDE_TYPE | 1) === SystemType.TrapGate32;
  if (!isGate || (kind === 'software' && privilegeOf(gate.attributes) < b.privilege)) {
    throw fault(Vector.GeneralProtection, errorCode);
  }
  if ((gate.attributes & SegmentAttribute.Present) === 0) throw fault(Vector.NotPresent, errorCode);
  if (type === SystemType.TaskGate) throw new Unsupported('a hardware task switch');
  return gate;
}

/** The stack pointer and selector that the TSS gives for a ring. */
function ringStack(b: X86Builder, privilege: number): [Value32, number] {
  const size = knownField(b, Segment.Task, SegmentField.Attributes) & WIDE_TYPE ? 4 : 2;
  const offset = (privilege * 2 + 1) * size;
  if (offset + size + 1 > knownField(b, Segment.Task, SegmentField.Limit) >>> 0) {
    throw selectorFault(b.known(selectorIn(b, Segment.Task)), Vector.InvalidTss);
  }
  const at = b.add(b.get(segmentWord(Segment.Task, SegmentField.Base)), offset);
  return [b.loadAsKernel(at, size), b.known(b.loadAsKernel(b.add(at, size), 2))];
}

function enterProtectedHandler(b: X86Builder, trap: Trap): void {
  const gate = readGate(b, trap);
  const size = gate.attributes & WIDE_TYPE ? 4 : 2;
  const selector = gate.low >>> 16;
  const eip = (gate.low & 0xffff) | (size === 4 ? gate.high & ~0xffff : 0);
  const code = readDescriptor(b, selector);
  if (!isCode(code.attributes) || privilegeOf(code.attributes) > b.privilege)
    throw selectorFault(selector);
  prepareCode(b, code, selector, eip);

  const privilege = isConforming(code.attributes) ? b.privilege : privilegeOf(code.attributes);
  const [esp, ss] = privilege < b.privilege ? ringStack(b, privilege) : [];
  const inner = ss === undefined ? undefined : stackDescriptor(b, ss, privilege, Vector.InvalidTss);
  const stack = new StackCursor(b, esp, inner);
  if (inner) {
    stack.push(size, selectorIn(b, Segment.Ss));
    stack.push(size, b.get(Word.Esp));
  }
  stack.push(size, allFlags(b));
  stack.push(size, selectorIn(b, Segment.Cs));
  stack.push(size, trap.returnAddress | 0);
  if (trap.errorCode !== undefined) stack.push(size, trap.errorCode);

  stack.commit();
  if (inner) installSegment(b, Segment.Ss, ss!, inner);
  const isTrapGate = (gate.attributes & 1) !== 0;
  clearFlags(b, Flag.Trap | Flag.NestedTask | (isTrapGate ? 0 : Flag.Interrupt));
  enterCode(b, code, selector, privilege, eip);
}

/** Throws a `Fault` if the handler cannot be reached. */
export function enterHandler(b: X86Builder, trap: Trap): void {
  if (isProtected(b)) enterProtectedHandler(b, trap);
  else enterRealModeHandler(b, trap);
  traceTrap(b, trap);
}
