import type { AccessSize } from '../../../memory/layout';
import { not, truncate } from '../bits';
import type { Value32 } from '../../../jit/builder';
import type { X86Builder } from '../builder';
import { Vector } from '../fault';
import { FlagBit, replaceFlags } from '../flags';
import type { Instruction, Semantics } from '../instruction';
import type { Operand } from '../operand';
import { Cr0, Flag, Segment, Word } from '../state';
import {
  SegmentAttribute,
  type Descriptor,
  findDescriptor,
  isReadable,
  isWritable,
  Selector,
} from '../system/descriptors';
import { farCall, farJump, farReturn } from '../system/far-transfers';
import { isVisible, loadSegment, loadSystemSegment, selectorIn } from '../system/segments';
import { writeAndTrace } from '../tracing';
import { offsetOf, read, update, write, writeWordOrRegister } from './operands';
import { moveStack, peekStack, pushValue } from './stack';
import { requireKernel } from './system';

/** A load of SS holds interrupts back, so that the next instruction can load ESP. */
function loadSelector(b: X86Builder, segment: Segment, selector: Value32): void {
  loadSegment(b, segment, b.known(truncate(b, selector, 2)));
  if (segment === Segment.Ss) b.mayEnableInterrupts(1);
}

export const movFromSegment: Semantics = (b, { first, second }) => {
  if (second.value > Segment.Gs) b.faultIf(1, Vector.InvalidOpcode);
  else writeWordOrRegister(b, first, selectorIn(b, second.value));
};

export const movToSegment: Semantics = (b, { first, second }) => {
  if (first.value > Segment.Gs || first.value === Segment.Cs) b.faultIf(1, Vector.InvalidOpcode);
  else loadSelector(b, first.value, read(b, second));
};

export const pushSegment: Semantics = (b, { first, operandSize }) =>
  pushValue(b, operandSize, selectorIn(b, first.value));

export const popSegment: Semantics = (b, { first, operandSize }) => {
  const { stackSize } = b;
  loadSelector(b, first.value, peekStack(b, 0, operandSize));
  moveStack(b, operandSize, stackSize);
};

/** An offset and the selector that follows it. */
function farPointer(b: X86Builder, operand: Operand, size: AccessSize): [Value32, Value32] {
  const offset = offsetOf(b, operand);
  const selectorAt = truncate(b, b.add(offset, size), operand.addressSize);
  return [b.load(operand.segment, offset, size), b.load(operand.segment, selectorAt, 2)];
}

export const loadFarPointer: Semantics = (b, { first, second, third }) => {
  const [offset, selector] = farPointer(b, second, first.size);
  loadSegment(b, third.value, b.known(selector));
  writeAndTrace(b, first, offset);
};

/** From two immediates, or from memory. */
function farTarget(
  b: X86Builder,
  { opcode, first, second, operandSize }: Instruction,
): [Value32, Value32] {
  return opcode === 0xff ? farPointer(b, first, operandSize) : [first.value, second.value];
}

export const ljmp: Semantics = (b, instruction) => {
  const [eip, selector] = farTarget(b, instruction);
  farJump(b, b.known(selector), eip);
};

export const lcall: Semantics = (b, instruction) => {
  const [eip, selector] = farTarget(b, instruction);
  farCall(b, b.known(selector), eip, instruction.operandSize);
};

export const lret: Semantics = (b, { first, operandSize }) =>
  farReturn(b, operandSize, first.value, false);
export const iret: Semantics = (b, { operandSize }) => farReturn(b, operandSize, 0, true);

function requireProtectedMode(b: X86Builder): void {
  b.faultIf(not(b, b.and(b.get(Word.Cr0), Cr0.Protected)), Vector.InvalidOpcode);
}

function storeSystemSelector(segment: Segment): Semantics {
  return (b, { first }) => {
    requireProtectedMode(b);
    writeWordOrRegister(b, first, selectorIn(b, segment));
  };
}

function loadSystemSelector(segment: Segment): Semantics {
  return (b, { first }) => {
    requireProtectedMode(b);
    requireKernel(b);
    loadSystemSegment(b, segment, b.known(read(b, first)));
  };
}

export const sldt = storeSystemSelector(Segment.Ldt);
export const str = storeSystemSelector(Segment.Task);
export const lldt = loadSystemSelector(Segment.Ldt);
export const ltr = loadSystemSelector(Segment.Task);

function storeTable(base: Word, limit: Word): Semantics {
  return (b, { first }) => {
    const offset = offsetOf(b, first);
    b.store(first.segment, offset, 2, b.get(limit));
    b.store(first.segment, b.add(offset, 2), 4, b.get(base));
  };
}

function loadTable(base: Word, limit: Word): Semantics {
  return (b, { first, operandSize }) => {
    requireKernel(b);
    const offset = offsetOf(b, first);
    const newLimit = b.load(first.segment, offset, 2);
    const newBase = b.load(first.segment, b.add(offset, 2), 4);
    b.set(limit, newLimit);
    b.set(base, b.and(newBase, operandSize === 2 ? 0xffffff : -1));
  };
}

export const sgdt = storeTable(Word.GdtBase, Word.GdtLimit);
export const sidt = storeTable(Word.IdtBase, Word.IdtLimit);
export const lgdt = loadTable(Word.GdtBase, Word.GdtLimit);
export const lidt = loadTable(Word.IdtBase, Word.IdtLimit);

/** Sets ZF if the descriptor is visible and `accepts` it, and then loads its `answer`. */
function inspection(
  accepts: (attributes: number) => boolean,
  answer?: (descriptor: Descriptor) => number,
): Semantics {
  return (b, { first, second }) => {
    requireProtectedMode(b);
    const selector = b.known(read(b, answer ? second : first));
    const descriptor = findDescriptor(b, selector);
    const found =
      descriptor && accepts(descriptor.attributes) && isVisible(b, selector, descriptor.attributes);
    replaceFlags(b, Flag.Zero, found ? Flag.Zero : 0);
    if (found && answer) write(b, first, answer(descriptor));
  };
}

// One bit for each system type: tasks and the LDT have limits, and call and task gates rights too.
const TYPES_WITH_LIMITS = 0x0a0e;
const TYPES_WITH_RIGHTS = 0x1a3e;

function segmentOr(types: number): (attributes: number) => boolean {
  return (attributes) =>
    (attributes & SegmentAttribute.NotSystem) !== 0 || ((types >> (attributes & 15)) & 1) !== 0;
}

export const lar = inspection(segmentOr(TYPES_WITH_RIGHTS), ({ attributes }) => attributes << 8);
export const lsl = inspection(segmentOr(TYPES_WITH_LIMITS), ({ limit }) => limit);
export const verr = inspection(isReadable);
export const verw = inspection(isWritable);

export const arpl: Semantics = (b, { first, second }) => {
  requireProtectedMode(b);
  const floor = b.and(read(b, second), Selector.Privilege);
  update(b, first, (selector) => {
    const raised = b.below(b.and(selector, Selector.Privilege), floor);
    replaceFlags(b, Flag.Zero, b.shl(raised, FlagBit.Zero));
    return b.select(raised, b.or(b.and(selector, ~Selector.Privilege), floor), selector);
  });
};
