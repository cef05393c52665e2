/** Instructions on the control and status words, and those that save and restore the unit. */

import { Unsupported } from '../../../unsupported';
import { helper } from '../builder';
import { Vector } from '../fault';
import type { Semantics } from '../instruction';
import { Cr0, Word } from '../state';
import { loadWords, onAddress, onRegister, onValue, storeWords } from './operands';
import { Kind, Real } from './real';
import { EXTENDED_BYTES } from './transfers';
import { REGISTER_WORDS, REGISTERS, Status, type X87Unit } from './unit';

/** The control, status and tag words, then four that would locate the last instruction. */
const ENVIRONMENT_BYTES = 28;
const SAVED_BYTES = ENVIRONMENT_BYTES + REGISTERS * EXTENDED_BYTES;

const enum Tag {
  Valid,
  Zero,
  Special,
  Empty,
}

const image = new Int32Array(SAVED_BYTES / 4);
const imageBytes = new Uint8Array(image.buffer);
const register = new Int32Array(REGISTER_WORDS);
const registerBytes = new Uint8Array(register.buffer, 0, EXTENDED_BYTES);

export const wait: Semantics = (b) => {
  const both = Cr0.MonitorFpu | Cr0.TaskSwitched;
  b.faultIf(b.equal(b.and(b.get(Word.Cr0), both), both), Vector.NoFpu);
};

export const nothing = onRegister(() => undefined);
export const initialise = onRegister((unit) => unit.initialise());
export const clearExceptions = onRegister(
  (unit) => (unit.status &= Status.Conditions | Status.Top),
);
export const loadControl = onValue(2, (unit, word) => (unit.control = word));

export function rotate(by: number): Semantics {
  return onRegister((unit) => unit.rotate(by));
}

export function storeWord(which: 'control' | 'status'): Semantics {
  return onAddress((unit, segment, offset, executor) =>
    executor.interpreter.store(segment, offset, 2, unit[which]),
  );
}

export const statusToAx = onRegister(({ state, status }) => {
  state[Word.Eax] = (state[Word.Eax] & ~0xffff) | status;
}, 'registers');

function tagOf(unit: X87Unit, i: number): Tag {
  if (!(unit.inUse & (1 << unit.physical(i)))) return Tag.Empty;
  const { kind } = unit.read(i, new Real());
  if (kind === Kind.Zero) return Tag.Zero;
  return kind === Kind.Finite && !unit.hasLeastExponent(i) ? Tag.Valid : Tag.Special;
}

const refuse16Bits = helper('system', () => {
  throw new Unsupported("the 16-bit form of the x87's environment");
});

function only32Bits(semantics: Semantics): Semantics {
  return (b, instruction) =>
    instruction.operandSize === 4 ? semantics(b, instruction) : b.call(refuse16Bits);
}

/** `fnsave`, or `fnstenv`, which leaves out the registers. */
export function save(withRegisters: boolean): Semantics {
  return only32Bits(
    onAddress((unit, segment, offset, executor) => {
      image.fill(0).set([unit.control, unit.status]);
      for (let i = 0; i < REGISTERS; i++) {
        image[2] |= tagOf(unit, i) << (2 * unit.physical(i));
        register.set(unit.state.subarray(unit.slot(i), unit.slot(i) + REGISTER_WORDS));
        imageBytes.set(registerBytes, ENVIRONMENT_BYTES + i * EXTENDED_BYTES);
      }
      storeWords(executor, segment, offset, withRegisters ? SAVED_BYTES : ENVIRONMENT_BYTES, image);
      if (withRegisters) unit.initialise();
      else unit.control |= Status.Exceptions;
    }),
  );
}

export function restore(withRegisters: boolean): Semantics {
  return only32Bits(
    onAddress((unit, segment, offset, executor) => {
      loadWords(executor, segment, offset, withRegisters ? SAVED_BYTES : ENVIRONMENT_BYTES, image);
      [unit.control, unit.status] = image;
      let inUse = 0;
      for (let i = 0; i < REGISTERS; i++) {
        const tag: Tag = (image[2] >> (2 * i)) & 3;
        if (tag !== Tag.Empty) inUse |= 1 << i;
        if (!withRegisters) continue;
        const start = ENVIRONMENT_BYTES + i * EXTENDED_BYTES;
        registerBytes.set(imageBytes.subarray(start, start + EXTENDED_BYTES));
        unit.writeBits(i, register, 0);
      }
      unit.inUse = inUse;
    }),
  );
}
