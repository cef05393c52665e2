import { ByteReader } from '../byte-reader';
import { toBytes } from '../numbers';

import { type Location, NOWHERE, type Piece } from './evaluator';

export { type Location, NOWHERE };

/** Each of these gives undefined for what is no longer known. */
export interface ExpressionContext {
  register(register: number): number | undefined;
  read(address: number, size: number): number | undefined;
  frameBase?(): number | undefined;
  canonicalFrameAddress?(): number | undefined;
  /** What a register held when the function was called. */
  entryValue?(register: number): number | undefined;
  indexedAddress?(index: number): number;
}

const Op = {
  addr: 0x03,
  deref: 0x06,
  const1u: 0x08,
  const1s: 0x09,
  const2u: 0x0a,
  const2s: 0x0b,
  const4u: 0x0c,
  const4s: 0x0d,
  constu: 0x10,
  consts: 0x11,
  dup: 0x12,
  drop: 0x13,
  over: 0x14,
  pick: 0x15,
  swap: 0x16,
  rot: 0x17,
  abs: 0x19,
  neg: 0x1f,
  not: 0x20,
  plusUconst: 0x23,
  bra: 0x28,
  skip: 0x2f,
  lit0: 0x30,
  reg0: 0x50,
  breg0: 0x70,
  regx: 0x90,
  fbreg: 0x91,
  bregx: 0x92,
  piece: 0x93,
  derefSize: 0x94,
  nop: 0x96,
  callFrameCfa: 0x9c,
  implicitValue: 0x9e,
  stackValue: 0x9f,
  addrx: 0xa1,
  entryValue: 0xa3,
  gnuUninit: 0xf0,
  gnuEntryValue: 0xf3,
};

/** The stack holds signed 32-bit numbers. */
const BINARY: Partial<Record<number, (a: number, b: number) => number | boolean>> = {
  0x1a: (a, b) => a & b,
  0x1b: (a, b) => a / b,
  0x1c: (a, b) => a - b,
  0x1d: (a, b) => (a >>> 0) % (b >>> 0),
  0x1e: Math.imul,
  0x21: (a, b) => a | b,
  0x22: (a, b) => a + b,
  0x24: (a, b) => (b >>> 0 < 32 ? a << b : 0),
  0x25: (a, b) => (b >>> 0 < 32 ? a >>> b : 0),
  0x26: (a, b) => a >> Math.min(b >>> 0, 31),
  0x27: (a, b) => a ^ b,
  0x29: (a, b) => a === b,
  0x2a: (a, b) => a >= b,
  0x2b: (a, b) => a > b,
  0x2c: (a, b) => a <= b,
  0x2d: (a, b) => a < b,
  0x2e: (a, b) => a !== b,
};

/** Expressions can loop. Real ones take a few dozen steps. */
const MAX_STEPS = 10_000;

/**
 * Evaluates a DWARF expression. A value is `nowhere` if it needs what is no longer known, or an
 * operation on typed values, such as DW_OP_convert.
 */
export function locate(
  expression: Uint8Array,
  context: ExpressionContext,
  initial: readonly number[] = [],
): Location {
  const code = new ByteReader(expression, 'a location expression');
  const pieces: Piece[] = [];
  let stack = initial.map((value) => value | 0);
  let result: Location | undefined;
  let lost = false;

  const push = (value: number | undefined, addend = 0): void => {
    if (value === undefined || !Number.isFinite(value)) lost = true;
    stack.push(((value ?? 0) + addend) | 0);
  };
  const peek = (depth: number): number => {
    if (depth >= stack.length) throw code.error('takes from an empty stack');
    return stack[stack.length - 1 - depth];
  };
  const pop = (): number => stack.pop() ?? peek(0);
  const jump = (distance: number, taken: boolean): void => {
    if (taken) code.offset += distance;
  };
  const entryValue = (): void => {
    const inner = code.take(code.uleb());
    const isRegister = inner.length === 1 && inner[0] >= Op.reg0 && inner[0] < Op.breg0;
    push(isRegister ? context.entryValue?.(inner[0] - Op.reg0) : undefined);
  };
  const finish = (): Location => {
    if (lost) return NOWHERE;
    return result ?? (stack.length > 0 ? { kind: 'memory', address: peek(0) >>> 0 } : NOWHERE);
  };
  const operations: Partial<Record<number, () => unknown>> = {
    [Op.addr]: () => push(code.u32()),
    [Op.addrx]: () => push(context.indexedAddress?.(code.uleb())),
    [Op.const1u]: () => push(code.u8()),
    [Op.const1s]: () => push(code.i8()),
    [Op.const2u]: () => push(code.u16()),
    [Op.const2s]: () => push(code.i16()),
    [Op.const4u]: () => push(code.u32()),
    [Op.const4s]: () => push(code.i32()),
    [Op.constu]: () => push(Number(BigInt.asIntN(32, code.bigLeb(false)))),
    [Op.consts]: () => push(Number(BigInt.asIntN(32, code.bigLeb(true)))),
    [Op.deref]: () => push(context.read(pop() >>> 0, 4)),
    [Op.derefSize]: () => push(context.read(pop() >>> 0, Math.min(code.u8(), 4))),
    [Op.dup]: () => push(peek(0)),
    [Op.drop]: pop,
    [Op.over]: () => push(peek(1)),
    [Op.pick]: () => push(peek(code.u8())),
    [Op.swap]: () => stack.push(pop(), pop()),
    [Op.rot]: () => {
      const [top, second, third] = [pop(), pop(), pop()];
      stack.push(top, third, second);
    },
    [Op.abs]: () => push(Math.abs(pop())),
    [Op.neg]: () => push(-pop()),
    [Op.not]: () => push(~pop()),
    [Op.plusUconst]: () => push(pop(), code.uleb()),
    [Op.bra]: () => jump(code.i16(), pop() !== 0),
    [Op.skip]: () => jump(code.i16(), true),
    [Op.fbreg]: () => push(context.frameBase?.(), code.sleb()),
    [Op.bregx]: () => push(context.register(code.uleb()), code.sleb()),
    [Op.callFrameCfa]: () => push(context.canonicalFrameAddress?.()),
    [Op.regx]: () => (result = { kind: 'register', register: code.uleb() }),
    [Op.implicitValue]: () => (result = { kind: 'constant', bytes: code.take(code.uleb()) }),
    [Op.stackValue]: () => (result = { kind: 'constant', bytes: toBytes(peek(0), 8) }),
    [Op.piece]: () => {
      pieces.push({ location: finish(), size: code.uleb() });
      [stack, result, lost] = [[], undefined, false];
    },
    [Op.entryValue]: entryValue,
    [Op.gnuEntryValue]: entryValue,
    [Op.nop]: () => undefined,
    [Op.gnuUninit]: () => undefined,
  };

  for (let steps = 0; !code.atEnd; steps++) {
    if (steps === MAX_STEPS) throw code.error('does not end');
    const op = code.u8();
    const binary = BINARY[op];
    const operation = operations[op];
    if (binary) {
      const right = pop();
      push(Number(binary(pop(), right)));
    } else if (operation) operation();
    else if (op >= Op.lit0 && op < Op.reg0) push(op - Op.lit0);
    else if (op >= Op.reg0 && op < Op.breg0) result = { kind: 'register', register: op - Op.reg0 };
    else if (op >= Op.breg0 && op < Op.regx) push(context.register(op - Op.breg0), code.sleb());
    else return pieces.length > 0 ? { kind: 'pieces', pieces } : NOWHERE;
  }
  return pieces.length > 0 ? { kind: 'pieces', pieces } : finish();
}
