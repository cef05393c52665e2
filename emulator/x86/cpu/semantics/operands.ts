import type { AccessSize } from '../../../memory/layout';
import { maskOf, truncate } from '../bits';
import type { Value32 } from '../../../jit/builder';
import type { X86Builder } from '../builder';
import { NO_REGISTER, type Operand, OperandKind } from '../operand';

/** AH's number, as a byte register. */
export const AH = 4;

export function readRegister(b: X86Builder, index: number, size: AccessSize): Value32 {
  if (size === 1 && index & AH) return truncate(b, b.shr(b.get(index - AH), 8), 1);
  return truncate(b, b.get(index), size);
}

export function writeRegister(
  b: X86Builder,
  index: number,
  size: AccessSize,
  value: Value32,
): void {
  if (size === 4) {
    b.set(index, value);
    return;
  }
  const shift = size === 1 && index & AH ? 8 : 0;
  const word = shift ? index - AH : index;
  const kept = b.and(b.get(word), ~(maskOf(size) << shift));
  b.set(word, b.or(kept, b.shl(truncate(b, value, size), shift)));
}

/** A memory operand's offset in its segment. */
export function offsetOf(b: X86Builder, operand: Operand): Value32 {
  let offset = operand.base === NO_REGISTER ? 0 : b.get(operand.base);
  if (operand.index !== NO_REGISTER) {
    offset = b.add(offset, b.shl(b.get(operand.index), operand.scale));
  }
  return truncate(b, b.add(offset, b.immediate(operand)), operand.addressSize);
}

/** Zero-extends. */
export function read(b: X86Builder, operand: Operand): Value32 {
  switch (operand.kind) {
    case OperandKind.Register:
      return readRegister(b, operand.index, operand.size);
    case OperandKind.Memory:
      return b.load(operand.segment, offsetOf(b, operand), operand.size);
    case OperandKind.Immediate:
      return b.immediate(operand);
  }
}

export function write(b: X86Builder, operand: Operand, value: Value32): void {
  if (operand.kind === OperandKind.Register) writeRegister(b, operand.index, operand.size, value);
  else b.store(operand.segment, offsetOf(b, operand), operand.size, value);
}

export function update(b: X86Builder, operand: Operand, change: (old: Value32) => Value32): void {
  if (operand.kind === OperandKind.Register) write(b, operand, change(read(b, operand)));
  else b.modify(operand.segment, offsetOf(b, operand), operand.size, change, operand.isAtomic);
}

/** A selector fills a register, but only ever takes two bytes of memory. */
export function writeWordOrRegister(b: X86Builder, operand: Operand, value: Value32): void {
  if (operand.kind === OperandKind.Register) write(b, operand, value);
  else b.store(operand.segment, offsetOf(b, operand), 2, value);
}
