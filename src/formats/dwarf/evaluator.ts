import { ByteReader } from '../byte-reader';
import { fromBytes, toBytes } from '../numbers';

/** Where a value is. */
export type Location =
  | { readonly kind: 'memory'; readonly address: number }
  | { readonly kind: 'register'; readonly register: number }
  | { readonly kind: 'constant'; readonly bytes: Uint8Array }
  | { readonly kind: 'pieces'; readonly pieces: readonly Piece[] }
  /** A member of something that has no address. */
  | { readonly kind: 'within'; readonly outer: Location; readonly offset: number }
  | { readonly kind: 'nowhere' };

export interface Piece {
  readonly location: Location;
  readonly size: number;
}

export const NOWHERE: Location = { kind: 'nowhere' };

/** The state that an expression can ask for. Each method gives undefined for what is unknown. */
export interface EvaluationContext {
  register(register: number): bigint | undefined;
  /** Reads an unsigned little-endian number from memory. */
  read(address: number, size: number): bigint | undefined;
  frameBase?(): number | undefined;
  canonicalFrameAddress?(): number | undefined;
  /** What a register held when the function was called. */
  entryValue?(register: number): bigint | undefined;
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
  const8u: 0x0e,
  const8s: 0x0f,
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

const unsigned = (value: bigint, bits: number): bigint => BigInt.asUintN(bits, value);
/** Any distance past the width gives the same result, and a huge one would exhaust memory. */
const shiftDistance = (value: bigint, bits: number): bigint =>
  value < 0 || value > bits ? BigInt(bits) : value;

/** The operands are signed numbers of `bits` bits. Division by zero gives an unknown value. */
const BINARY: Partial<
  Record<number, (a: bigint, b: bigint, bits: number) => bigint | boolean | undefined>
> = {
  0x1a: (a, b) => a & b,
  0x1b: (a, b) => (b === 0n ? undefined : a / b),
  0x1c: (a, b) => a - b,
  0x1d: (a, b, bits) => (b === 0n ? undefined : unsigned(a, bits) % unsigned(b, bits)),
  0x1e: (a, b) => a * b,
  0x21: (a, b) => a | b,
  0x22: (a, b) => a + b,
  0x24: (a, b, bits) => a << shiftDistance(b, bits),
  0x25: (a, b, bits) => unsigned(a, bits) >> shiftDistance(b, bits),
  0x26: (a, b, bits) => a >> shiftDistance(b, bits),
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

/** An expression ends with a location that it named, or else with a number on top of its stack. */
type ExpressionResult = Location | bigint;

function locationOf(result: ExpressionResult): Location {
  return typeof result === 'bigint' ? { kind: 'memory', address: Number(result) } : result;
}

/**
 * Evaluates an expression that says where a value is. That is `nowhere` if it needs what is no
 * longer known, or an operation on typed values, such as DW_OP_convert.
 */
export function locate(
  expression: Uint8Array,
  addressSize: number,
  context: EvaluationContext,
  initial: readonly bigint[] = [],
): Location {
  return locationOf(run(expression, addressSize, context, initial));
}

/** Evaluates an expression that gives an unsigned number, which may need all 64 bits. */
export function compute(
  expression: Uint8Array,
  addressSize: number,
  context: EvaluationContext,
  initial: readonly bigint[] = [],
): bigint | undefined {
  const result = run(expression, addressSize, context, initial);
  return typeof result === 'bigint' ? result : undefined;
}

function run(
  expression: Uint8Array,
  addressSize: number,
  context: EvaluationContext,
  initial: readonly bigint[],
): ExpressionResult {
  const code = new ByteReader(expression, 'a location expression');
  const bits = 8 * addressSize;
  const pieces: Piece[] = [];
  // The stack holds signed numbers that are as wide as an address.
  let stack = initial.map((value) => BigInt.asIntN(bits, value));
  let result: Location | undefined;
  let lost = false;

  const push = (value: bigint | number | boolean | undefined, addend = 0n): void => {
    if (value === undefined) lost = true;
    stack.push(BigInt.asIntN(bits, BigInt(value ?? 0) + addend));
  };
  const peek = (depth: number): bigint => {
    if (depth >= stack.length) throw code.error('takes from an empty stack');
    return stack[stack.length - 1 - depth];
  };
  const pop = (): bigint => stack.pop() ?? peek(0);
  const signedOperand = (): bigint => code.bigLeb(true);
  const dereference = (size: number): void =>
    push(context.read(Number(unsigned(pop(), bits)), Math.min(size, addressSize)));
  const pushEightBytes = (): void => {
    const value = fromBytes(code.take(8));
    // A narrower stack would drop half of it, and the value shown would be wrong.
    push(addressSize === 8 ? value : undefined);
  };
  const jump = (distance: number, taken: boolean): void => {
    if (taken) code.offset += distance;
  };
  const entryValue = (): void => {
    const inner = code.take(code.uleb());
    const isRegister = inner.length === 1 && inner[0] >= Op.reg0 && inner[0] < Op.breg0;
    push(isRegister ? context.entryValue?.(inner[0] - Op.reg0) : undefined);
  };
  const finish = (): ExpressionResult => {
    if (lost) return NOWHERE;
    return result ?? (stack.length > 0 ? unsigned(peek(0), bits) : NOWHERE);
  };
  const operations: Partial<Record<number, () => unknown>> = {
    [Op.addr]: () => push(fromBytes(code.take(addressSize))),
    [Op.addrx]: () => push(context.indexedAddress?.(code.uleb())),
    [Op.const1u]: () => push(code.u8()),
    [Op.const1s]: () => push(code.i8()),
    [Op.const2u]: () => push(code.u16()),
    [Op.const2s]: () => push(code.i16()),
    [Op.const4u]: () => push(code.u32()),
    [Op.const4s]: () => push(code.i32()),
    [Op.const8u]: pushEightBytes,
    [Op.const8s]: pushEightBytes,
    [Op.constu]: () => push(code.bigLeb(false)),
    [Op.consts]: () => push(signedOperand()),
    [Op.deref]: () => dereference(addressSize),
    [Op.derefSize]: () => dereference(code.u8()),
    [Op.dup]: () => push(peek(0)),
    [Op.drop]: pop,
    [Op.over]: () => push(peek(1)),
    [Op.pick]: () => push(peek(code.u8())),
    [Op.swap]: () => stack.push(pop(), pop()),
    [Op.rot]: () => {
      const [top, second, third] = [pop(), pop(), pop()];
      stack.push(top, third, second);
    },
    [Op.abs]: () => push(peek(0) < 0 ? -pop() : pop()),
    [Op.neg]: () => push(-pop()),
    [Op.not]: () => push(~pop()),
    [Op.plusUconst]: () => push(pop(), code.bigLeb(false)),
    [Op.bra]: () => jump(code.i16(), pop() !== 0n),
    [Op.skip]: () => jump(code.i16(), true),
    [Op.fbreg]: () => push(context.frameBase?.(), signedOperand()),
    [Op.bregx]: () => push(context.register(code.uleb()), signedOperand()),
    [Op.callFrameCfa]: () => push(context.canonicalFrameAddress?.()),
    [Op.regx]: () => (result = { kind: 'register', register: code.uleb() }),
    [Op.implicitValue]: () => (result = { kind: 'constant', bytes: code.take(code.uleb()) }),
    [Op.stackValue]: () => (result = { kind: 'constant', bytes: toBytes(peek(0), 8) }),
    [Op.piece]: () => {
      pieces.push({ location: locationOf(finish()), size: code.uleb() });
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
      push(binary(pop(), right, bits));
    } else if (operation) operation();
    else if (op >= Op.lit0 && op < Op.reg0) push(op - Op.lit0);
    else if (op >= Op.reg0 && op < Op.breg0) result = { kind: 'register', register: op - Op.reg0 };
    else if (op >= Op.breg0 && op < Op.regx) push(context.register(op - Op.breg0), signedOperand());
    else return pieces.length > 0 ? { kind: 'pieces', pieces } : NOWHERE;
  }
  return pieces.length > 0 ? { kind: 'pieces', pieces } : finish();
}
