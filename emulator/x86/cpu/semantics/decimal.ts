import { not, signExtend } from '../bits';
import type { Value32 } from '../../../jit/builder';
import type { X86Builder } from '../builder';
import { Vector } from '../fault';
import { Condition, FlagBit, FlagKind, setFlags } from '../flags';
import type { Semantics } from '../instruction';
import { Flag, Word } from '../state';
import { AH, readRegister, writeRegister } from './operands';

function lowDigitOverflowed(b: X86Builder): Value32 {
  const adjust = b.shr(b.and(b.arithmeticFlags(), Flag.Adjust), FlagBit.Adjust);
  return b.or(b.below(9, b.and(b.get(Word.Eax), 15)), adjust);
}

function writeAl(b: X86Builder, value: Value32, carry: Value32 = 0, adjust: Value32 = 0): void {
  setFlags(b, FlagKind.Result, signExtend(b, value, 1), b.or(carry, b.shl(adjust, FlagBit.Adjust)));
  writeRegister(b, Word.Eax, 1, value);
}

function packed(direction: 1 | -1): Semantics {
  return (b) => {
    const al = readRegister(b, Word.Eax, 1);
    const low = lowDigitOverflowed(b);
    const high = b.or(b.below(0x99, al), b.condition(Condition.Below));
    const lowFixed = b.add(al, b.mul(low, 6 * direction));
    const carry = b.or(high, b.below(0xff, lowFixed));
    writeAl(b, b.add(lowFixed, b.mul(high, 0x60 * direction)), carry, low);
  };
}

function unpacked(direction: 1 | -1): Semantics {
  return (b) => {
    const overflowed = lowDigitOverflowed(b);
    const ax = b.add(b.get(Word.Eax), b.mul(overflowed, 0x106 * direction));
    writeRegister(b, Word.Eax, 2, ax);
    writeAl(b, b.and(ax, 15), overflowed, overflowed);
  };
}

export const daa = packed(1);
export const das = packed(-1);
export const aaa = unpacked(1);
export const aas = unpacked(-1);

export const aam: Semantics = (b, { first }) => {
  b.faultIf(not(b, first.value), Vector.DivideError);
  const al = readRegister(b, Word.Eax, 1);
  const tens = b.divide(0, al, first.value);
  writeRegister(b, AH, 1, tens);
  writeAl(b, b.sub(al, b.mul(tens, first.value)));
};

export const aad: Semantics = (b, { first }) => {
  writeAl(b, b.add(b.get(Word.Eax), b.mul(readRegister(b, AH, 1), first.value)));
  writeRegister(b, AH, 1, 0);
};
