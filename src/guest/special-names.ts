/** The names in an expression that begin with `$`: registers, and the current CPU and process. */

import type { Architecture } from '../arch';
import {
  constantOf,
  EvaluationError,
  INT,
  integerType,
  isTrue,
  member,
  numberOf,
  type Store,
  type Type,
  type Value,
  wordType,
} from '../symbols';
import { processPointer } from './current-process';
import type { Guest } from './guest';
import type { Thread } from './threads';

type Special = (scope: Store & { readonly guest: Guest; readonly thread: Thread }) => Value;
type NamedSpecial = readonly [name: string, special: Special];

const PART_TYPES: Partial<Record<number, string>> = { 1: 'unsigned char', 2: 'unsigned short' };

/** 0 where there is no process, so that `$pid == 3` is simply false there. */
const pid: Special = (scope) => {
  const pointer = processPointer(scope.guest, scope.thread);
  const number = isTrue(pointer, scope) ? numberOf(member(pointer, 'pid', scope), scope) : 0;
  return constantOf(INT, number);
};

function frameRegister(name: string, register: number, type: Type): NamedSpecial {
  return [name, () => ({ type, location: { kind: 'register', register } })];
}

function systemRegister(name: string, type: Type): NamedSpecial {
  const read: Special = ({ thread: { cpu } }) => {
    if (!cpu) throw new EvaluationError('This thread is not on a CPU.');
    return constantOf(type, cpu.readRegister(name));
  };
  return [name, read];
}

/** A later entry replaces an earlier one of the same name. */
function listSpecials({ registers, wordBytes }: Architecture): NamedSpecial[] {
  const word = wordType(wordBytes, false);
  const roles = {
    sp: registers.stackPointer,
    fp: registers.framePointer,
    pc: registers.programCounter,
  };
  const typeOf = (register: number): Type => {
    if (Object.values(roles).includes(register)) return { ...word, style: 'address' };
    const describeFlags = registers.flags.get(register);
    return describeFlags ? { ...word, describeFlags } : wordType(wordBytes, true);
  };
  return [
    ...registers.names.map((name, register) => frameRegister(name, register, typeOf(register))),
    ...registers.parts.map(({ name, register, bytes }) =>
      frameRegister(name, register, integerType(PART_TYPES[bytes] ?? 'unsigned', bytes, false)),
    ),
    ...Object.entries(roles).map(([name, n]) => frameRegister(name, n, typeOf(n))),
    ...registers.system.map((name) => systemRegister(name, word)),
    ['cpu', ({ thread }) => constantOf(INT, (thread.cpu ?? thread.schedulerOf)?.index ?? -1)],
    ['pid', pid],
    ['proc', ({ guest, thread }) => processPointer(guest, thread)],
  ];
}

const known = new Map<Architecture, ReadonlyMap<string, Special>>();

export function specialNames(architecture: Architecture): ReadonlyMap<string, Special> {
  const specials =
    known.get(architecture) ??
    new Map(listSpecials(architecture).map(([name, special]) => [`$${name}`, special]));
  known.set(architecture, specials);
  return specials;
}
