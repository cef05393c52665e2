import {
  DOUBLE,
  INT,
  LONG_LONG,
  MAX_LENGTH,
  pointerTo,
  resolve,
  sizeOf,
  typeName,
  UNSIGNED,
  UNSIGNED_LONG_LONG,
  type Type,
  wordType,
} from '../types';
import {
  constantOf,
  EvaluationError,
  isScalar,
  knownSizeOf,
  numberOf,
  type Store,
  usableLocation,
  type Value,
} from './value';

type Operation<T> = (a: T, b: T) => T;

const COMPARISONS: Partial<Record<string, (a: bigint | number, b: bigint | number) => boolean>> = {
  '==': (a, b) => a === b,
  '!=': (a, b) => a !== b,
  '<': (a, b) => a < b,
  '<=': (a, b) => a <= b,
  '>': (a, b) => a > b,
  '>=': (a, b) => a >= b,
};
const ON_FLOATS: Partial<Record<string, Operation<number>>> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => a / b,
};
const ON_INTEGERS: Record<string, Operation<bigint>> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => a / divisor(b),
  '%': (a, b) => a % divisor(b),
  '&': (a, b) => a & b,
  '|': (a, b) => a | b,
  '^': (a, b) => a ^ b,
  '<<': (a, b) => a << shiftCount(b),
  '>>': (a, b) => a >> shiftCount(b),
};

function divisor(number: bigint): bigint {
  if (number === 0n) throw new EvaluationError('Division by zero.');
  return number;
}

function shiftCount(number: bigint): bigint {
  if (number < 0n || number > 64n) throw new EvaluationError(`Cannot shift by ${number} bits.`);
  return number;
}

export function truthValue(truth: boolean): Value {
  return constantOf(INT, Number(truth));
}

export function addressOf({ location, bits }: Value): number {
  if ('address' in location && !bits) return location.address;
  if (location.kind === 'nowhere')
    throw new EvaluationError('The value has been optimised out here.');
  throw new EvaluationError('This value has no address.');
}

export function pointerToValue(value: Value, store: Store, target = value.type): Value {
  const zeroMeans = value.location.kind === 'null' ? undefined : 'an address';
  return { ...constantOf(pointerTo(target, store.wordBytes), addressOf(value)), zeroMeans };
}

/** Arrays and functions stand for their addresses. */
export function decay(value: Value, store: Store): Value {
  const type = resolve(value.type);
  if (type.kind !== 'array' && type.kind !== 'function') return value;
  usableLocation(value);
  return pointerToValue(value, store, type.kind === 'array' ? type.element : type);
}

export function isTrue(value: Value, store: Store): boolean {
  return Number(numberOf(decay(value, store), store)) !== 0;
}

export function convert(value: Value, type: Type, store: Store): Value {
  if (isScalar(type)) {
    const source = decay(value, store);
    const zeroMeans = resolve(source.type).kind === 'pointer' ? source.zeroMeans : 'an address';
    return { ...constantOf(type, numberOf(source, store)), zeroMeans };
  }
  if (typeName(resolve(type)) === typeName(resolve(value.type))) return value;
  throw new EvaluationError(`Cannot make a ${typeName(type)} of a ${typeName(value.type)}.`);
}

/** In rising order: C does arithmetic in the later of its operands' types. */
const RANKS: readonly Type[] = [INT, UNSIGNED, LONG_LONG, UNSIGNED_LONG_LONG, DOUBLE];

function rankOf({ type: aliased, bits }: Value): number {
  const type = resolve(aliased);
  if (type.kind === 'float') return RANKS.indexOf(DOUBLE);
  const width = bits?.size ?? 8 * sizeOf(type);
  const signed = width < 32 || ('signed' in type && type.signed);
  return (width > 32 ? 2 : 0) + (signed ? 0 : 1);
}

function pointerArithmetic(
  operator: string,
  left: Value,
  right: Value,
  store: Store,
): Value | undefined {
  const [leftType, rightType] = [resolve(left.type), resolve(right.type)];
  if (leftType.kind !== 'pointer') {
    const commutes = operator === '+' && rightType.kind === 'pointer';
    return commutes ? pointerArithmetic(operator, right, left, store) : undefined;
  }
  if (operator !== '+' && operator !== '-') return undefined;
  const [a, b] = [numberOf(left, store), numberOf(right, store)];
  const size = BigInt(Math.min(knownSizeOf(leftType.target), MAX_LENGTH) || 1);
  const difference = rightType.kind === 'pointer';
  if (typeof a === 'number' || typeof b === 'number' || (difference && operator === '+')) {
    throw new EvaluationError(`Cannot add a ${typeName(right.type)} to a pointer.`);
  }
  if (difference) return constantOf(wordType(store.wordBytes, true), (a - b) / size);
  return constantOf(left.type, ON_INTEGERS[operator](a, b * size));
}

export function binary(operator: string, first: Value, second: Value, store: Store): Value {
  const [left, right] = [decay(first, store), decay(second, store)];
  const moved = pointerArithmetic(operator, left, right, store);
  if (moved) return moved;

  const shifts = operator === '<<' || operator === '>>';
  const type = RANKS[Math.max(rankOf(left), shifts ? 0 : rankOf(right))];
  const a = numberOf(convert(left, type, store), store);
  const b = numberOf(shifts ? right : convert(right, type, store), store);
  const compare = COMPARISONS[operator];
  if (compare) return truthValue(compare(a, b));
  if (typeof a === 'bigint' && typeof b === 'bigint') {
    return constantOf(type, ON_INTEGERS[operator](a, b));
  }
  const operation = ON_FLOATS[operator];
  if (!operation) throw new EvaluationError(`"${operator}" needs integers.`);
  return constantOf(type, operation(Number(a), Number(b)));
}
