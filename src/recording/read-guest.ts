import { type BuiltSystem, resolveSource } from '../build';
import { Guest, readSymbols } from '../guest';
import type { Recording } from './recording';

type SymbolChoices = Omit<NonNullable<Parameters<typeof readSymbols>[1]>, 'findSource'>;

/** Reads a recording's machine as xv6, with the symbols and the sources of its build. */
export function readGuest(
  { machine }: Recording,
  system: BuiltSystem,
  choices: SymbolChoices = {},
): Guest {
  const findSource = (path: string): string | undefined => resolveSource(system, path);
  return new Guest(machine, readSymbols(system, { ...choices, findSource }));
}
