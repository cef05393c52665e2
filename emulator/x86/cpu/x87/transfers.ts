/** Loads, stores and moves. */

import type { Semantics } from '../instruction';
import { propagatesNaN } from './arithmetic';
import { SIGN_OF_EXTENDED, SIGN_WORD } from './formats';
import {
  helperFor,
  loadWords,
  type MemoryType,
  onAddress,
  onRegister,
  onValue,
  requireUnit,
  storeWords,
} from './operands';
import { Real } from './real';
import { EXTENDED, round, Rounding } from './rounding';
import { REGISTER_WORDS, type X87Unit } from './unit';

export const EXTENDED_BYTES = 10;

const x = new Real();
const words = new Int32Array(REGISTER_WORDS);

function readBits(unit: X87Unit, i: number): Int32Array {
  const slot = unit.slot(i);
  for (let word = 0; word < REGISTER_WORDS; word++) words[word] = unit.state[slot + word];
  return words;
}

function pushBits(unit: X87Unit, bits: Int32Array): void {
  unit.rotate(-1);
  unit.writeBits(0, bits, 0);
}

export function load(type: MemoryType): Semantics {
  return onValue(type.bytes, (unit, low, high) => {
    propagatesNaN(unit, type.read(x, low, high), x);
    unit.push(x);
  });
}

export function store(type: MemoryType, pops: number, truncates = false): Semantics {
  return onAddress((unit, segment, offset, executor) => {
    if (truncates) unit.rounding = Rounding.TowardZero;
    type.write(unit, unit.read(0, x), words);
    unit.refuseUnmasked();
    storeWords(executor, segment, offset, type.bytes, words);
    unit.noteExceptions();
    unit.pop(pops);
  });
}

export const loadExtended = onAddress((unit, segment, offset, executor) => {
  loadWords(executor, segment, offset, EXTENDED_BYTES, words);
  pushBits(unit, words);
});

export const storeExtended = onAddress((unit, segment, offset, executor) => {
  storeWords(executor, segment, offset, EXTENDED_BYTES, readBits(unit, 0));
  unit.pop();
});

export const loadRegister = onRegister((unit, i) => pushBits(unit, readBits(unit, i)));

export function storeRegister(pops: number): Semantics {
  return onRegister((unit, i) => {
    unit.writeBits(i, unit.state, unit.slot(0));
    unit.pop(pops);
  });
}

export const exchange = onRegister((unit, i) => {
  readBits(unit, i);
  unit.writeBits(i, unit.state, unit.slot(0));
  unit.writeBits(0, words, 0);
});

const move = helperFor((unit, i, holds) => holds && unit.writeBits(0, unit.state, unit.slot(i)));

/** `condition` is as in `jcc`. */
export function moveIf(condition: number): Semantics {
  return (b, { modrm }) => {
    requireUnit(b);
    b.call(move, modrm & 7, b.condition(condition));
  };
}

/** The constants have more bits than fit, and are rounded in the current direction. */
export function constant(exponent: number, high: number, low = 0, extra = 0): Semantics {
  return onRegister((unit) => {
    round(unit, x.setFinite(false, exponent, high, low, extra), EXTENDED);
    unit.exceptions = 0;
    unit.push(x);
  });
}

export const changeSign = onRegister(
  (unit) => (unit.state[unit.slot(0) + SIGN_WORD] ^= SIGN_OF_EXTENDED),
);
export const clearSign = onRegister(
  (unit) => (unit.state[unit.slot(0) + SIGN_WORD] &= ~SIGN_OF_EXTENDED),
);

export function free(pops: number): Semantics {
  return onRegister((unit, i) => {
    unit.free(i);
    unit.pop(pops);
  });
}
