import type { AccessSize } from '../../../memory/layout';
import { truncate } from '../bits';
import type { Value32 } from '../../../jit/builder';
import type { X86Builder } from '../builder';
import type { Semantics } from '../instruction';
import { OperandKind } from '../operand';
import { Segment, Word } from '../state';
import { allFlags, interruptFlag } from '../system/eflags';
import { writeAndTrace } from '../tracing';
import { offsetOf, read, writeRegister } from './operands';

function stackOffset(b: X86Builder, pointer: Word, distance: number): Value32 {
  return truncate(b, b.add(b.get(pointer), distance), b.stackSize);
}

export function peekStack(b: X86Builder, distance: number, size: AccessSize): Value32 {
  return b.load(Segment.Ss, stackOffset(b, Word.Esp, distance), size);
}

function pokeStack(b: X86Builder, distance: number, size: AccessSize, value: Value32): void {
  b.store(Segment.Ss, stackOffset(b, Word.Esp, distance), size, value);
}

export function moveStack(b: X86Builder, distance: number, size = b.stackSize): void {
  writeRegister(b, Word.Esp, size, b.add(b.get(Word.Esp), distance));
}

export function pushValue(b: X86Builder, size: AccessSize, value: Value32): void {
  pokeStack(b, -size, size, value);
  moveStack(b, -size);
}

export const push: Semantics = (b, { operandSize, first }) =>
  pushValue(b, operandSize, read(b, first));

export const pop: Semantics = (b, { operandSize: size, first }) => {
  const value = peekStack(b, 0, size);
  if (first.kind === OperandKind.Memory) {
    // The address is worked out as if ESP had already moved.
    const offset = b.add(offsetOf(b, first), first.isFromEsp ? size : 0);
    b.store(first.segment, offset, size, value);
    moveStack(b, size);
  } else {
    moveStack(b, size);
    writeAndTrace(b, first, value);
  }
};

const GENERAL_REGISTERS = 8;

export const pusha: Semantics = (b, { operandSize: size }) => {
  for (let index = 0; index < GENERAL_REGISTERS; index++) {
    pokeStack(b, -size * (index + 1), size, b.get(index));
  }
  moveStack(b, -size * GENERAL_REGISTERS);
};

export const popa: Semantics = (b, { operandSize: size }) => {
  const values: Value32[] = [];
  for (let index = 0; index < GENERAL_REGISTERS; index++) {
    values.push(peekStack(b, size * (GENERAL_REGISTERS - 1 - index), size));
  }
  values.forEach((value, index) => {
    if (index !== Word.Esp) writeRegister(b, index, size, value);
  });
  moveStack(b, size * GENERAL_REGISTERS);
};

/** A kernel saves the flags just before it turns interrupts off to take a lock. */
export const pushf: Semantics = (b, { operandSize }) => {
  if (b.privilege === 0) b.preemptionPoint(() => interruptFlag(b));
  pushValue(b, operandSize, allFlags(b));
};

export const enter: Semantics = (b, { operandSize: size, first, second }) => {
  const nesting = second.value & 31;
  const frame = b.sub(b.get(Word.Esp), size);
  pokeStack(b, -size, size, b.get(Word.Ebp));
  for (let level = 1; level <= nesting; level++) {
    const link =
      level === nesting ? frame : b.load(Segment.Ss, stackOffset(b, Word.Ebp, -size * level), size);
    pokeStack(b, -size * (level + 1), size, link);
  }
  writeRegister(b, Word.Ebp, size, frame);
  moveStack(b, -size * (nesting + 1) - first.value);
};

export const leave: Semantics = (b, { operandSize: size }) => {
  const saved = b.load(Segment.Ss, stackOffset(b, Word.Ebp, 0), size);
  writeRegister(b, Word.Esp, b.stackSize, b.add(b.get(Word.Ebp), size));
  writeRegister(b, Word.Ebp, size, saved);
};
