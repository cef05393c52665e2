import { not, signExtend, truncate } from '../bits';
import type { Value32 } from '../../../jit/builder';
import type { X86Builder } from '../builder';
import { Vector } from '../fault';
import { Condition } from '../flags';
import type { Instruction, Semantics } from '../instruction';
import { Word } from '../state';
import { offsetOf, read, readRegister, writeRegister } from './operands';
import { moveStack, peekStack, pushValue } from './stack';

function relativeTarget(b: X86Builder, { first, operandSize }: Instruction): Value32 {
  return truncate(b, b.beyond(b.immediate(first)), operandSize);
}

export const jmp: Semantics = (b, instruction) => b.jump(relativeTarget(b, instruction));

export const jmpIndirect: Semantics = (b, { first }) => b.jump(read(b, first));

export const jcc: Semantics = (b, instruction) =>
  b.branch(b.condition(instruction.opcode & 15), relativeTarget(b, instruction));

export const call: Semantics = (b, instruction) => {
  pushValue(b, instruction.operandSize, b.beyond(0));
  b.jump(relativeTarget(b, instruction), 'call');
};

export const callIndirect: Semantics = (b, { first, operandSize }) => {
  const target = read(b, first);
  pushValue(b, operandSize, b.beyond(0));
  b.jump(target, 'call');
};

export const ret: Semantics = (b, { first, operandSize }) => {
  const target = peekStack(b, 0, operandSize);
  moveStack(b, operandSize + first.value);
  b.jump(target, 'return');
};

export const jecxz: Semantics = (b, instruction) =>
  b.branch(
    not(b, readRegister(b, Word.Ecx, instruction.addressSize)),
    relativeTarget(b, instruction),
  );

function loopWhile(condition?: number): Semantics {
  return (b, instruction) => {
    const size = instruction.addressSize;
    const count = readRegister(b, Word.Ecx, size);
    const more = not(b, b.equal(count, 1));
    writeRegister(b, Word.Ecx, size, b.sub(count, 1));
    b.branch(
      condition === undefined ? more : b.and(more, b.condition(condition)),
      relativeTarget(b, instruction),
    );
  };
}

export const loop = loopWhile();
export const loope = loopWhile(Condition.Equal);
export const loopne = loopWhile(Condition.Equal + 1);

export const bound: Semantics = (b, { first, second }) => {
  const { size } = first;
  const index = signExtend(b, read(b, first), size);
  const offset = offsetOf(b, second);
  const lowest = signExtend(b, b.load(second.segment, offset, size), size);
  const highest = signExtend(b, b.load(second.segment, b.add(offset, size), size), size);
  b.faultIf(b.or(b.less(index, lowest), b.less(highest, index)), Vector.BoundRange);
};

export const invalid: Semantics = (b) => b.faultIf(1, Vector.InvalidOpcode);
