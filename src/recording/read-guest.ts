import { type BuiltSystem, resolveSource } from '../build';
import { Guest, readSymbols } from '../guest';
import type { SymbolOptions } from '../guest/system-symbols';
import type { Recording } from './recording';

/** Reads a recording's machine as xv6, with the symbols and the sources of its build. */
export function readGuest(
  { machine }: Recording,
  system: BuiltSystem,
  options: Omit<SymbolOptions, 'findSource'> = {},
): Guest {
  const findSource = (path: string): string | undefined => resolveSource(system, path);
  return new Guest(machine, readSymbols(system, { ...options, findSource }));
}
