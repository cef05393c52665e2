import { type AccessSize, Page } from '../../../memory/layout';
import { maskOf } from '../bits';
import type { Value32 } from '../../../jit/builder';
import { helper, type HelperContext, type X86Builder } from '../builder';
import { Condition } from '../flags';
import { type Instruction, Repeat, type Semantics } from '../instruction';
import { Flag, Segment, Word } from '../state';
import {
  type BulkTransfer,
  copyMemory,
  fillMemory,
  readFromPort,
  writeToPort,
} from '../system/bulk';
import { beginPortAccess, readPort, writePort } from '../system/ports';
import { traced } from '../system/traced-bulk';
import { difference } from './arithmetic';
import { readRegister, writeRegister } from './operands';

/** The operands of a string instruction, packed so that they can be a helper's argument. */
const enum Form {
  SizeMask = 7,
  AddressSizeShift = 3,
  SegmentShift = 6,
  RepeatShift = 9,
}

function formOf({ opcode, operandSize, addressSize, segment, repeat }: Instruction): number {
  const size = opcode & 1 ? operandSize : 1;
  return (
    size |
    (addressSize << Form.AddressSizeShift) |
    (segment << Form.SegmentShift) |
    (repeat << Form.RepeatShift)
  );
}

const sizeOf = (form: number): AccessSize => (form & Form.SizeMask) as AccessSize;
const addressSizeOf = (form: number): AccessSize => sizeOf(form >> Form.AddressSizeShift);
const segmentOf = (form: number): Segment => (form >> Form.SegmentShift) & 7;
const repeatOf = (form: number): Repeat => form >> Form.RepeatShift;

const pointer = (b: X86Builder, word: Word, form: number): Value32 =>
  readRegister(b, word, addressSizeOf(form));
const loadSource = (b: X86Builder, form: number): Value32 =>
  b.load(segmentOf(form), pointer(b, Word.Esi, form), sizeOf(form));
const loadTarget = (b: X86Builder, form: number): Value32 =>
  b.load(Segment.Es, pointer(b, Word.Edi, form), sizeOf(form));
const storeTarget = (b: X86Builder, form: number, value: Value32): void =>
  b.store(Segment.Es, pointer(b, Word.Edi, form), sizeOf(form), value);
const accumulator = (b: X86Builder, form: number): Value32 =>
  readRegister(b, Word.Eax, sizeOf(form));

interface StringOperation {
  readonly source: boolean;
  readonly target: boolean;
  readonly compares?: boolean;
  /** One element, without moving the pointers. */
  element(b: X86Builder, form: number): void;
  readonly bulk?: BulkTransfer;
}

function advance(b: X86Builder, operation: StringOperation, form: number): void {
  const step = b.select(b.and(b.get(Word.Flags), Flag.Direction), -sizeOf(form), sizeOf(form));
  const size = addressSizeOf(form);
  if (operation.source) writeRegister(b, Word.Esi, size, b.add(b.get(Word.Esi), step));
  if (operation.target) writeRegister(b, Word.Edi, size, b.add(b.get(Word.Edi), step));
}

function comparisonHolds(b: X86Builder, form: number): Value32 {
  return b.condition(Condition.Equal + (repeatOf(form) === Repeat.WhileEqual ? 0 : 1));
}

/**
 * The most elements that one step handles if it cannot copy them in bulk. A step is a nanosecond of
 * the guest's time, so with many more a millisecond would take the host minutes.
 */
const MAX_SINGLE_ELEMENTS = 8;
/** If copying took no time, a program that does little else would hold up the timer for seconds. */
const BULK_BYTES_PER_NANOSECOND = 16;

/** How many elements fit before `offset` leaves its page. One across the edge goes alone. */
function elementsInPage(offset: number, size: number, backwards: boolean): number {
  const within = offset & Page.OffsetMask;
  const room = backwards ? within + size : Page.Bytes - within;
  return Math.max(1, Math.floor(room / size));
}

/**
 * One step of a repeated instruction goes no further than the end of a page. That keeps it open to
 * interrupts, and makes each step one plain copy.
 */
function repeatStep(executor: HelperContext, operation: StringOperation, form: number): void {
  const { state, interpreter: b } = executor;
  const size = sizeOf(form);
  const addressSize = addressSizeOf(form);
  const mask = maskOf(addressSize);
  const backwards = (state[Word.Flags] & Flag.Direction) !== 0;
  const source = state[Word.Esi] & mask;
  const target = state[Word.Edi] & mask;
  let count = (state[Word.Ecx] & mask) >>> 0;
  if (operation.source) count = Math.min(count, elementsInPage(source, size, backwards));
  if (operation.target) count = Math.min(count, elementsInPage(target, size, backwards));

  const plain =
    count > 1 &&
    !backwards &&
    addressSize === 4 &&
    state[Word.UnflatSegments] === 0 &&
    segmentOf(form) < Segment.Fs &&
    segmentOf(form) !== Segment.Cs;
  const moved = plain && operation.bulk ? operation.bulk(executor, source, target, size, count) : 0;
  if (moved > 0) {
    // A bulk copy only goes forwards and with 32-bit addresses, so plain additions are enough.
    if (operation.source) state[Word.Esi] += moved * size;
    if (operation.target) state[Word.Edi] += moved * size;
    state[Word.Ecx] -= moved;
    executor.delay(Math.floor((moved * size) / BULK_BYTES_PER_NANOSECOND));
  }
  for (let left = Math.min(count - moved, MAX_SINGLE_ELEMENTS); left > 0; left--) {
    operation.element(b, form);
    advance(b, operation, form);
    writeRegister(b, Word.Ecx, addressSize, b.sub(state[Word.Ecx], 1));
    if (operation.compares && !comparisonHolds(b, form)) return;
  }
}

function stringInstruction(operation: StringOperation): Semantics {
  const repeated = helper('jump', (executor, form, here, next) => {
    const { state } = executor;
    if (state[Word.Ecx] !== 0) repeatStep(executor, operation, form);
    const more =
      (state[Word.Ecx] & maskOf(addressSizeOf(form))) !== 0 &&
      (!operation.compares || comparisonHolds(executor.interpreter, form));
    state[Word.Eip] = more ? here : next;
  });
  return (b, instruction) => {
    const form = formOf(instruction);
    if (instruction.repeat === Repeat.None) {
      operation.element(b, form);
      advance(b, operation, form);
    } else {
      b.call(repeated, form, b.here, b.next);
      b.expect(b.next);
    }
  };
}

export const movs = stringInstruction({
  source: true,
  target: true,
  element: (b, form) => storeTarget(b, form, loadSource(b, form)),
  bulk: traced(copyMemory, { reads: true, writes: true }),
});

export const stos = stringInstruction({
  source: false,
  target: true,
  element: (b, form) => storeTarget(b, form, accumulator(b, form)),
  bulk: traced(fillMemory, { writes: true, fills: true }),
});

export const lods = stringInstruction({
  source: true,
  target: false,
  element: (b, form) => writeRegister(b, Word.Eax, sizeOf(form), loadSource(b, form)),
});

export const scas = stringInstruction({
  source: false,
  target: true,
  compares: true,
  element: (b, form) => difference(b, accumulator(b, form), loadTarget(b, form), sizeOf(form)),
});

export const cmps = stringInstruction({
  source: true,
  target: true,
  compares: true,
  element: (b, form) => {
    // The target is read first: if both reads fault, QEMU and AMD's processors report this one.
    const target = loadTarget(b, form);
    difference(b, loadSource(b, form), target, sizeOf(form));
  },
});

const inputElement = helper('registers', (executor, form) => {
  const { state, interpreter: b } = executor;
  const size = sizeOf(form);
  beginPortAccess(executor, state[Word.Edx] & 0xffff, size);
  // Reading a port cannot be undone, so the write must be known not to fault.
  b.modify(Segment.Es, pointer(b, Word.Edi, form), size, () =>
    readPort(executor, state[Word.Edx] & 0xffff, size),
  );
});

const outputElement = helper('registers', (executor, form) => {
  const port = executor.state[Word.Edx] & 0xffff;
  // A forbidden port is reported ahead of a bad address.
  beginPortAccess(executor, port, sizeOf(form));
  writePort(executor, port, sizeOf(form), loadSource(executor.interpreter, form) as number);
});

export const ins = stringInstruction({
  source: false,
  target: true,
  element: (b, form) => b.call(inputElement, form),
  bulk: traced(readFromPort, { writes: true }),
});

export const outs = stringInstruction({
  source: true,
  target: false,
  element: (b, form) => b.call(outputElement, form),
  bulk: traced(writeToPort, { reads: true }),
});
