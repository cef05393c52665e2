import { Unsupported } from '../../board-contract';
import type { Trap } from '../../machine';
import type { Core } from '../core';
import { Fault, fault, pushesErrorCode, Vector } from '../fault';
import { readEflags } from '../flags';
import { Flag, Segment, SegmentField, segmentWord, Word } from '../state';
import {
  Attribute,
  type Descriptor,
  descriptorAt,
  isCode,
  isConforming,
  privilegeOf,
  readDescriptor,
  selectorFault,
  SystemType,
} from './descriptors';
import { enterCode, prepareCode } from './far-transfers';
import { installSegment, stackDescriptor } from './segments';
import { StackCursor } from './stack-cursor';

export class TripleFault extends Error {
  constructor(readonly faults: readonly Trap[]) {
    super('triple fault');
  }
}

const enum ErrorCode {
  External = 1,
  InIdt = 2,
}

/** Set in the type of the 32-bit kind of gate or task. */
const WIDE_TYPE = 8;

function selectorOf(state: Int32Array, segment: Segment): number {
  return state[segmentWord(segment, SegmentField.Selector)];
}

function enterRealModeHandler(core: Core, { vector, eip }: Trap): void {
  const { state } = core;
  if (vector * 4 + 3 > state[Word.IdtLimit]) throw fault(Vector.GeneralProtection);
  const handler = core.mmu.read((state[Word.IdtBase] + vector * 4) | 0, 4, false);
  const stack = StackCursor.current(core);
  stack.push(2, readEflags(state));
  stack.push(2, selectorOf(state, Segment.Cs));
  stack.push(2, eip);
  stack.commit();
  state[Word.Flags] &= ~(Flag.Interrupt | Flag.Trap | Flag.AlignmentCheck);
  enterCode(core, undefined, handler >>> 16, 0, handler & 0xffff);
}

function readGate(core: Core, { kind, vector, privilege }: Trap): Descriptor {
  const { state } = core;
  const errorCode = vector * 8 + ErrorCode.InIdt;
  if (vector * 8 + 7 > state[Word.IdtLimit]) throw fault(Vector.GeneralProtection, errorCode);
  const gate = descriptorAt(core, (state[Word.IdtBase] + vector * 8) | 0);
  const type = gate.attributes & Attribute.TypeMask;
  const isGate = type === SystemType.TaskGate || (type | WIDE_TYPE | 1) === SystemType.TrapGate32;
  if (!isGate || (kind === 'software' && privilegeOf(gate.attributes) < privilege)) {
    throw fault(Vector.GeneralProtection, errorCode);
  }
  if ((gate.attributes & Attribute.Present) === 0) throw fault(Vector.NotPresent, errorCode);
  if (type === SystemType.TaskGate) throw new Unsupported('a hardware task switch');
  return gate;
}

/** Reads the stack pointer (part 0) or selector (part 1) that the TSS gives for a ring. */
function ringStack(core: Core, privilege: number, part: 0 | 1): number {
  const { state } = core;
  const size = state[segmentWord(Segment.Task, SegmentField.Attributes)] & WIDE_TYPE ? 4 : 2;
  const offset = (privilege * 2 + 1 + part) * size;
  if (offset + size - 1 > state[segmentWord(Segment.Task, SegmentField.Limit)] >>> 0) {
    throw selectorFault(selectorOf(state, Segment.Task), Vector.InvalidTss);
  }
  const base = state[segmentWord(Segment.Task, SegmentField.Base)];
  return core.mmu.read((base + offset) | 0, part === 1 ? 2 : size, false);
}

function enterProtectedHandler(core: Core, trap: Trap): void {
  const { state } = core;
  const gate = readGate(core, trap);
  const size = gate.attributes & WIDE_TYPE ? 4 : 2;
  const selector = gate.low >>> 16;
  const eip = (gate.low & 0xffff) | (size === 4 ? gate.high & ~0xffff : 0);
  const code = readDescriptor(core, selector);
  if (!isCode(code.attributes) || privilegeOf(code.attributes) > trap.privilege)
    throw selectorFault(selector);
  prepareCode(core, code, selector, eip);

  const privilege = isConforming(code.attributes) ? trap.privilege : privilegeOf(code.attributes);
  let stack: StackCursor;
  let inner: Descriptor | undefined;
  let ss = 0;
  if (privilege < trap.privilege) {
    ss = ringStack(core, privilege, 1);
    inner = stackDescriptor(core, ss, privilege, Vector.InvalidTss);
    stack = new StackCursor(
      core,
      inner.base,
      inner.limit,
      inner.attributes,
      ringStack(core, privilege, 0),
      false,
    );
    stack.push(size, selectorOf(state, Segment.Ss));
    stack.push(size, state[Word.Esp]);
  } else {
    stack = StackCursor.current(core);
  }
  stack.push(size, readEflags(state));
  stack.push(size, selectorOf(state, Segment.Cs));
  stack.push(size, trap.eip);
  if (trap.errorCode !== undefined) stack.push(size, trap.errorCode);

  stack.commit();
  if (inner) installSegment(state, Segment.Ss, ss, inner);
  const isTrapGate = (gate.attributes & 1) !== 0;
  state[Word.Flags] &= ~(Flag.Trap | Flag.NestedTask | (isTrapGate ? 0 : Flag.Interrupt));
  enterCode(core, code, selector, privilege, eip);
}

/** Throws a `Fault` if the handler cannot be reached. */
export function enterHandler(core: Core, trap: Trap): void {
  if (core.isProtected) enterProtectedHandler(core, trap);
  else enterRealModeHandler(core, trap);
  core.entered(trap);
}

export function trapAt(core: Core, kind: Trap['kind'], vector: number, eip: number): Trap {
  return { kind, vector, eip: eip >>> 0, privilege: core.state[Word.Privilege] };
}

export function exceptionOf(core: Core, { vector, errorCode, address }: Fault): Trap {
  const trap = trapAt(core, 'exception', vector, core.state[Word.Eip]);
  if (vector === Vector.PageFault) {
    core.state[Word.Cr2] = address;
    return { ...trap, errorCode, address };
  }
  return pushesErrorCode(vector) ? { ...trap, errorCode } : trap;
}

function isContributory({ kind, vector }: Trap): boolean {
  const aboutSegments = vector >= Vector.InvalidTss && vector <= Vector.GeneralProtection;
  return kind === 'exception' && (vector === Vector.DivideError || aboutSegments);
}

function isException(trap: Trap, vector: Vector): boolean {
  return trap.kind === 'exception' && trap.vector === vector;
}

/** Enters the handler of an exception or interrupt, or of whatever goes wrong on the way there. */
export function deliver(core: Core, first: Trap): void {
  const chain = [first];
  for (let trap = first; ; trap = chain[chain.length - 1]) {
    try {
      enterHandler(core, trap);
      return;
    } catch (error) {
      if (!(error instanceof Fault)) throw error;
      if (error.vector !== Vector.PageFault) error.errorCode |= ErrorCode.External;
      const next = exceptionOf(core, error);
      chain.push(next);
      if (isException(trap, Vector.DoubleFault)) throw new TripleFault(chain);
      if (isException(trap, Vector.PageFault) || (isContributory(trap) && isContributory(next))) {
        chain.push(exceptionOf(core, fault(Vector.DoubleFault)));
      }
    }
  }
}
