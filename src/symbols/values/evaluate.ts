import { readAvailable, untilNul, wrapAddress } from '../../arch';
import { NOWHERE } from '../../formats/dwarf/evaluator';
import {
  INT,
  isRecord,
  MAX_LENGTH,
  memberOf,
  resolve,
  sizeOf,
  typeName,
  UNSIGNED,
  wordType,
} from '../types';
import { isCharacter } from './format';
import { addressOf, binary, convert, decay, isTrue, pointerToValue, truthValue } from './operators';
import type { Expression } from './parser';
import { MAX_EXPRESSION_LENGTH } from './tokens';
import {
  assign,
  bytesOf,
  constantOf,
  elementValue,
  EvaluationError,
  inMemory,
  knownSizeOf,
  memberValue,
  NoProcessError,
  numberOf,
  type Store,
  usableLocation,
  type Value,
} from './value';

export interface Environment extends Store {
  lookUp(name: string): Value | undefined;
}

/** A bare integer is taken as the address of an `unsigned int`. */
export function dereference(value: Value, store: Store): Value {
  const type = resolve(value.type);
  if (type.kind === 'array') return elementValue(value, type.element, 0, store);
  const target = type.kind === 'pointer' ? type.target : UNSIGNED;
  if (value.location.kind === 'nowhere') return { type: target, location: NOWHERE };
  const pointer = decay(value, store);
  const address = Number(numberOf(pointer, store));
  const { zeroMeans } = pointer;
  const isNull = address === 0 && type.kind === 'pointer' && zeroMeans !== 'an address';
  if (!isNull) return inMemory(target, wrapAddress(address, store.wordBytes));
  return {
    type: target,
    location: { kind: 'null', address, noProcess: zeroMeans === 'no process' },
  };
}

/** `.` and `->` mean the same, as they do in gdb. */
export function member(value: Value, name: string, store: Store): Value {
  const type = resolve(value.type);
  const record =
    type.kind === 'pointer' || type.kind === 'array' ? dereference(value, store) : value;
  const found = isRecord(resolve(record.type)) ? memberOf(record.type, name) : undefined;
  if (!found) throw new EvaluationError(`${typeName(record.type)} has no member "${name}".`);
  return memberValue(record, found, store);
}

function textOf(value: Value, store: Store): Buffer {
  const type = resolve(value.type);
  if (type.kind === 'array' && isCharacter(type.element) && type.length) {
    const bytes = bytesOf(value, store, Math.min(type.length, MAX_EXPRESSION_LENGTH));
    if (bytes) return Buffer.from(untilNul(bytes));
  }
  const first = dereference(value, store);
  // A null pointer is no text at all, and so differs from every literal.
  if (first.location.kind === 'null' && !first.location.noProcess) return Buffer.of(0);
  usableLocation(first);
  return Buffer.from(
    untilNul(readAvailable(store.memory, addressOf(first), MAX_EXPRESSION_LENGTH)),
  );
}

/** Converts `source` and stores it. A string goes into an array of characters. */
export function assignValue(target: Value, source: Value, store: Store): void {
  const [to, from] = [resolve(target.type), resolve(source.type)];
  const isText = [to, from].every((type) => type.kind === 'array' && isCharacter(type.element));
  if (isText && sizeOf(from) > sizeOf(to)) {
    throw new EvaluationError(`The text does not fit in ${typeName(to)}.`);
  }
  assign(target, isText ? source : convert(source, target.type, store), store);
}

function unary(operator: string, value: Value, store: Store): Value {
  switch (operator) {
    case '*':
      return dereference(value, store);
    case '&':
      return pointerToValue(value, store);
    case '!':
      return truthValue(!isTrue(value, store));
    case '~':
      return binary('^', value, constantOf(INT, -1), store);
    case 'sizeof':
      return constantOf(wordType(store.wordBytes, false), knownSizeOf(value.type));
    default:
      return binary('*', value, constantOf(INT, operator === '-' ? -1 : 1), store);
  }
}

/** `onWrite` is called after each assignment. Without it, assignments are refused. */
export function evaluate(root: Expression, environment: Environment, onWrite?: () => void): Value {
  const integer = (node: Expression): number =>
    Math.trunc(Number(numberOf(visit(node), environment)));
  const truth = (node: Expression): boolean => isTrue(visit(node), environment);

  /** `$proc->pid == 3 || ticks > 9` can hold where there is no process. */
  function either(left: Expression, right: Expression): boolean {
    try {
      if (truth(left)) return true;
    } catch (error) {
      if (error instanceof NoProcessError && truth(right)) return true;
      throw error;
    }
    return truth(right);
  }

  function visitBinary(operator: string, left: Expression, right: Expression): Value {
    if (operator === '&&') return truthValue(truth(left) && truth(right));
    if (operator === '||') return truthValue(either(left, right));
    if (operator === '@') {
      const first = visit(left);
      const length = integer(right);
      if (!(length > 0 && length < MAX_LENGTH))
        throw new EvaluationError('"@" needs a positive count.');
      usableLocation(first);
      return inMemory({ kind: 'array', element: first.type, length }, addressOf(first));
    }
    // A literal has no address to compare, so its text is compared instead.
    if (/^[=!]=$/.test(operator) && (left.kind === 'string' || right.kind === 'string')) {
      const equal = textOf(visit(left), environment).equals(textOf(visit(right), environment));
      return truthValue(equal === (operator === '=='));
    }
    return binary(operator, visit(left), visit(right), environment);
  }

  function visit(node: Expression): Value {
    switch (node.kind) {
      case 'literal':
      case 'string':
        return node.value;
      case 'name': {
        const value = environment.lookUp(node.name);
        if (!value) throw new EvaluationError(`There is no "${node.name}" here.`);
        return value;
      }
      case 'member':
        return member(visit(node.of), node.name, environment);
      case 'index': {
        const base = visit(node.of);
        const type = resolve(base.type);
        if (type.kind === 'array')
          return elementValue(base, type.element, integer(node.index), environment);
        if (type.kind !== 'pointer')
          throw new EvaluationError(`Cannot index a ${typeName(base.type)}.`);
        return elementValue(
          dereference(base, environment),
          type.target,
          integer(node.index),
          environment,
        );
      }
      case 'unary':
        return unary(node.operator, visit(node.of), environment);
      case 'cast':
        return convert(visit(node.of), node.type, environment);
      case 'sizeofType':
        return constantOf(wordType(environment.wordBytes, false), sizeOf(node.type));
      case 'conditional':
        return visit(truth(node.test) ? node.ifTrue : node.ifFalse);
      case 'binary':
        return visitBinary(node.operator, node.left, node.right);
      case 'assignment': {
        if (!onWrite) {
          throw new EvaluationError('Only the Debug Console can assign. To compare, use "==".');
        }
        const [target, right] = [visit(node.left), visit(node.right)];
        const source = node.operator ? binary(node.operator, target, right, environment) : right;
        assignValue(target, source, environment);
        onWrite();
        return target;
      }
    }
  }
  return visit(root);
}
