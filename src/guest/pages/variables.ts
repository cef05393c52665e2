import type { Address } from '../../../emulator';
import type { Range } from '../../symbols';
import type { Guest } from '../guest';
import { wordsAt } from './page-numbers';

/** Where the kernel's variables are, in whole words. */
export function variableRanges({ symbols, architecture }: Guest): Range[] {
  return (symbols.kernel?.elf.sections ?? [])
    .filter(({ loaded, writable }) => loaded && writable)
    .map(({ start, end }) => ({ start: start - (start % architecture.wordBytes), end }));
}

/** The physical addresses of the words among the kernel's variables that have this value. */
export function variablesHolding(guest: Guest, value: number): Address[] {
  return variableRanges(guest).flatMap(({ start, end }) => {
    const physical = start - guest.symbols.kernelOffset;
    return Array.from(wordsAt(guest, physical, end - start)).flatMap((word, index) =>
      word === value ? physical + index * guest.architecture.wordBytes : [],
    );
  });
}
