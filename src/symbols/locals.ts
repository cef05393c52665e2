import type { Address } from '../../emulator';
import { At, Tag } from '../formats/dwarf/constants';
import type { Entry } from '../formats/dwarf/entries';
import type { Image } from './image';
import type { SourceLine } from './line-table';
import type { Routine } from './scopes';
import type { Type } from './types';

export interface LocalVariable {
  readonly name: string;
  /** An array of variable length has none here. */
  readonly type: Type;
  readonly routine: Routine;
  readonly source?: SourceLine;
}

/** DW_OP_addr, and its indexed form. */
const FIXED_ADDRESS_OPCODES = [0x03, 0xa1];

function isStatic(variable: Entry): boolean {
  const location = variable.owner(At.location).attributes.get(At.location);
  return location?.kind === 'block' && FIXED_ADDRESS_OPCODES.includes(location.value[0]);
}

function variablesIn(scope: Entry): Entry[] {
  return scope.children.flatMap((child) => {
    if (child.tag === Tag.lexicalBlock) return variablesIn(child);
    return child.tag === Tag.variable && !child.has(At.declaration) && !isStatic(child)
      ? child
      : [];
  });
}

/** All that share the frame of the function at an address: those of every block and inlined call. */
export function localsOf({ scopes, declarations }: Image, address: Address): LocalVariable[] {
  const visit = (routine: Routine): LocalVariable[] => [
    ...variablesIn(routine.entry).map((entry) => ({
      name: entry.name ?? '?',
      type: declarations.types.typeOf(entry),
      routine,
      source: scopes.declarationOf(entry),
    })),
    ...routine.inlined.flatMap(visit),
  ];
  return scopes.chainAt(address).slice(0, 1).flatMap(visit);
}
