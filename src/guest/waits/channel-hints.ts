import type { Address } from '../../../emulator';
import { readUnsigned } from '../../arch';
import type { Guest } from '../guest';
import { PROCESS_TABLE_NAMES } from '../kernel-layout';

/**
 * Guesses whether a process sleeps on some variable, from a pointer to it in the process table. It
 * needs only the linker's symbols, and so spares a sound run the reading of DWARF.
 */
export class ChannelHint {
  /** Where the pointer was last found, which is where it will most likely be again. */
  private found?: Address;

  constructor(
    private readonly guest: Guest,
    private readonly variables: readonly string[],
  ) {}

  /** Looks only where `search` last found it. */
  stillHolds(): boolean {
    const { kernelMemory, architecture } = this.guest;
    if (this.found === undefined) return false;
    return this.isChannel(readUnsigned(kernelMemory, this.found, architecture.wordBytes) ?? 0);
  }

  search(): boolean {
    const { kernelMemory, architecture, symbols } = this.guest;
    const table = PROCESS_TABLE_NAMES.map((name) => symbols.kernel?.symbols.named(name)).find(
      Boolean,
    );
    const bytes = table && kernelMemory.read(table.address, table.size);
    if (!table || !bytes) return false;
    // Kernel addresses fit in the low half of a longer word too.
    const words = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    for (let at = 0; at + architecture.wordBytes <= bytes.length; at += architecture.wordBytes) {
      const word = words.getUint32(at, true);
      if (word === 0 || !this.isChannel(word)) continue;
      this.found = table.address + at;
      return true;
    }
    return false;
  }

  private isChannel(address: Address): boolean {
    return this.variables.some((name) => {
      const symbol = this.guest.symbols.kernel?.symbols.named(name);
      return symbol && address >= symbol.address && address < symbol.address + symbol.size;
    });
  }
}
