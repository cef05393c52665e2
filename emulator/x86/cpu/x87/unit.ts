import { Unsupported } from '../../../unsupported';
import { Word } from '../state';
import { readExtended, SIGN_OF_EXTENDED, SIGN_WORD, writeExtended } from './formats';
import type { Real } from './real';
import { DOUBLE, RoundingContext, EXTENDED, type FloatFormat } from './rounding';

/** The unit's words in the CPU's state. All zero is the state after `fninit`, which xv6 expects. */
const enum Slot {
  /** The control word is stored XORed with `INITIAL_CONTROL`, so that zero is its initial state. */
  Control = Word.X87,
  /** The status word, with the top of the stack in bits 11 to 13. */
  Status = Word.X87 + 1,
  /** A bit for each physical register that is not empty. */
  InUse = Word.X87 + 2,
  Registers = Word.X87 + 3,
}

export const REGISTER_WORDS = 3;
export const REGISTERS = 8;

export const enum Status {
  Exceptions = 0x3f,
  C0 = 1 << 8,
  C1 = 1 << 9,
  C2 = 1 << 10,
  C3 = 1 << 14,
  Conditions = C0 | C1 | C2 | C3,
  TopShift = 11,
  Top = 7 << TopShift,
}

const INITIAL_CONTROL = 0x37f;

/** Precision control shortens the significand, and leaves the exponent its range. */
const PRECISIONS: readonly FloatFormat[] = [
  { ...EXTENDED, bits: 24 },
  EXTENDED,
  { ...EXTENDED, bits: DOUBLE.bits },
  EXTENDED,
];

/**
 * The x87's registers, as seen by one instruction. As in QEMU, the stack wraps round without a
 * stack fault: xv6 does not save these registers, so a process that is killed or preempted leaves
 * values behind, and on real hardware they would soon turn every result into a NaN.
 */
export class X87Unit extends RoundingContext {
  state: Int32Array = new Int32Array(0);

  get control(): number {
    return this.state[Slot.Control] ^ INITIAL_CONTROL;
  }

  set control(word: number) {
    this.state[Slot.Control] = (word & 0xffff) ^ INITIAL_CONTROL;
  }

  get status(): number {
    return this.state[Slot.Status];
  }

  set status(word: number) {
    this.state[Slot.Status] = word & 0xffff;
  }

  get inUse(): number {
    return this.state[Slot.InUse];
  }

  set inUse(registers: number) {
    this.state[Slot.InUse] = registers;
  }

  begin(state: Int32Array): this {
    this.state = state;
    this.rounding = (this.control >> 10) & 3;
    this.precision = PRECISIONS[(this.control >> 8) & 3];
    this.exceptions = 0;
    return this;
  }

  refuseUnmasked(): void {
    if (this.exceptions & ~this.control) throw new Unsupported('an unmasked x87 exception');
  }

  noteExceptions(): void {
    this.refuseUnmasked();
    this.state[Slot.Status] |= this.exceptions;
  }

  initialise(): void {
    this.state.fill(0, Slot.Control, Slot.Registers);
  }

  setConditions(mask: number, conditions: number): void {
    this.status = (this.status & ~mask) | conditions;
  }

  /** The number of the physical register that is st(i). */
  physical(i: number): number {
    return ((this.status >> Status.TopShift) + i) & 7;
  }

  /** Where st(i) is in `state`. */
  slot(i: number): number {
    return Slot.Registers + this.physical(i) * REGISTER_WORDS;
  }

  /** Whether st(i) has the exponent that zero and denormals have. */
  hasLeastExponent(i: number): boolean {
    return (this.state[this.slot(i) + SIGN_WORD] & ~SIGN_OF_EXTENDED) === 0;
  }

  read(i: number, into: Real): Real {
    return readExtended(into, this.state, this.slot(i));
  }

  write(i: number, value: Real): void {
    this.noteExceptions();
    writeExtended(value, this.state, this.slot(i));
    this.inUse |= 1 << this.physical(i);
  }

  /** Moves all 80 bits as they are. */
  writeBits(i: number, words: Int32Array, at: number): void {
    const slot = this.slot(i);
    for (let word = 0; word < REGISTER_WORDS; word++) this.state[slot + word] = words[at + word];
    this.inUse |= 1 << this.physical(i);
  }

  push(value: Real): void {
    this.write(-1, value);
    this.rotate(-1);
  }

  pop(count = 1): void {
    for (let i = 0; i < count; i++) this.free(i);
    this.rotate(count);
  }

  free(i: number): void {
    this.inUse &= ~(1 << this.physical(i));
  }

  /** Makes st(i) the top. */
  rotate(i: number): void {
    this.setConditions(Status.Top, this.physical(i) << Status.TopShift);
  }
}
