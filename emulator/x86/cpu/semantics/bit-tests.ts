import { bit, signExtend, truncate } from '../bits';
import type { Value32 } from '../../../jit/builder';
import type { X86Builder } from '../builder';
import { FlagKind, replaceFlags, setFlags } from '../flags';
import type { Semantics } from '../instruction';
import { OperandKind } from '../operand';
import { Flag } from '../state';
import { offsetOf, read, update, write } from './operands';

function bitTest(change?: (b: X86Builder, old: Value32, mask: Value32) => Value32): Semantics {
  return (b, { first, second }) => {
    const { size, segment } = first;
    const number = read(b, second);
    const index = b.and(number, size * 8 - 1);
    const test = (old: Value32): Value32 => {
      replaceFlags(b, Flag.Carry, bit(b, old, index));
      return change ? change(b, old, b.shl(1, index)) : old;
    };
    if (first.kind === OperandKind.Memory && second.kind === OperandKind.Register) {
      // A bit number in a register can reach far beyond the operand, in either direction.
      const distance = b.and(b.sar(signExtend(b, number, size), 3), -size);
      const offset = truncate(b, b.add(offsetOf(b, first), distance), first.addressSize);
      if (change) b.modify(segment, offset, size, test, first.isAtomic);
      else test(b.load(segment, offset, size));
    } else if (change) update(b, first, test);
    else test(read(b, first));
  };
}

export const bt = bitTest();
export const bts = bitTest((b, old, mask) => b.or(old, mask));
export const btr = bitTest((b, old, mask) => b.and(old, b.xor(mask, -1)));
export const btc = bitTest((b, old, mask) => b.xor(old, mask));

function bitScan(isolate: (b: X86Builder, x: Value32) => Value32): Semantics {
  return (b, { first, second }) => {
    const x = read(b, second);
    setFlags(b, FlagKind.Result, x, 0);
    write(b, first, b.select(x, b.sub(31, b.leadingZeros(isolate(b, x))), read(b, first)));
  };
}

export const bsf = bitScan((b, x) => b.and(x, b.sub(0, x)));
export const bsr = bitScan((_, x) => x);
