import type { Address } from '../../emulator';
import type { ElfSymbol } from '../formats/elf/elf';
import { covers, lastAtOrBelow, type Range } from '../formats/numbers';

/** A symbol, with the addresses that it names. */
export type PlacedSymbol = ElfSymbol & Range;

/** Of several names for one address, the most telling has the highest rank. */
function rank(symbol: ElfSymbol): number {
  return (symbol.kind === 'label' ? 0 : 2) + (symbol.global ? 1 : 0);
}

function place(symbols: readonly ElfSymbol[]): PlacedSymbol[] {
  const sorted = symbols
    .filter(({ section, address }) => section?.loaded && covers(section, address))
    .sort((a, b) => a.address - b.address || rank(a) - rank(b))
    .filter((symbol, i, list) => list[i + 1]?.address !== symbol.address);
  const placed: PlacedSymbol[] = [];
  sorted.forEach((symbol, i) => {
    const start = symbol.address;
    // A label inside a function or a variable does not end it.
    if (symbol.size === 0 && start < (placed.at(-1)?.end ?? 0)) return;
    const next = Math.min(sorted[i + 1]?.address ?? Infinity, symbol.section?.end ?? start);
    placed.push({ ...symbol, start, end: symbol.size > 0 ? start + symbol.size : next });
  });
  return placed;
}

/** The linker's symbols: all that is known of assembly code, and of code without DWARF. */
export class SymbolTable {
  private byAddress?: readonly PlacedSymbol[];
  private readonly byName = new Map<string, ElfSymbol>();

  constructor(readonly all: readonly ElfSymbol[]) {
    for (const symbol of all) {
      if (symbol.global || !this.byName.has(symbol.name)) this.byName.set(symbol.name, symbol);
    }
  }

  get placed(): readonly PlacedSymbol[] {
    return (this.byAddress ??= place(this.all));
  }

  named(name: string): ElfSymbol | undefined {
    return this.byName.get(name);
  }

  at(address: Address): PlacedSymbol | undefined {
    const symbol = this.before(address);
    return symbol && address < symbol.end ? symbol : undefined;
  }

  /** The nearest symbol that starts at or below the address, even if it ends before it. */
  before(address: Address): PlacedSymbol | undefined {
    return this.placed[lastAtOrBelow(this.placed, address, (symbol) => symbol.start)];
  }

  /** As in `ptable+52`. */
  describe(address: Address): string | undefined {
    const symbol = this.at(address);
    if (!symbol) return undefined;
    return address === symbol.start ? symbol.name : `${symbol.name}+${address - symbol.start}`;
  }
}
