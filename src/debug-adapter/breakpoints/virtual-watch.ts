import type {
  Cpu,
  Machine,
  Unsubscribe,
  WatchedAccess,
  Watchpoint,
} from '../../../emulator/machine';

const PAGE_BYTES = 4096;
const TABLE_ENTRIES = 1024;
const ENTRY_BYTES = 4;
const PRESENT = 1 << 0;
const LARGE_PAGE = 1 << 7;

export interface VirtualWatchpoint extends Watchpoint {
  /** Physical. `address` is virtual, in the space that this describes. */
  readonly pageDirectory: number;
  /** Whether that space is the one meant. At other times its pages may hold anything. */
  isLive(): boolean;
  /** A write to the page tables has put other bytes at the address. True stops the run. */
  onReplaced(cpu: Cpu, access: WatchedAccess): boolean;
}

/** The part of the watched range that lies in one page. */
interface Piece {
  readonly address: number;
  readonly length: number;
  physical?: number;
  /** What it held when it was last unmapped. */
  lastBytes?: Uint8Array;
  remove?: Unsubscribe;
}

/**
 * Watches virtual memory, wherever copy-on-write, swapping or lazy allocation puts it. The machine
 * watches physical memory only, so this also watches the page-table entries that lead there.
 */
export class VirtualWatch {
  private readonly pieces: Piece[] = [];
  /** By each entry's physical address. */
  private readonly entryHooks = new Map<number, Unsubscribe>();

  constructor(
    private readonly machine: Machine,
    private readonly watchpoint: VirtualWatchpoint,
  ) {
    const end = watchpoint.address + watchpoint.length;
    for (let address = watchpoint.address, length; address < end; address += length) {
      length = Math.min(end - address, PAGE_BYTES - (address % PAGE_BYTES));
      this.pieces.push({ address, length });
    }
    this.reset();
  }

  /** To be called when memory has changed unseen, as by a jump in time. */
  reset(): void {
    for (const piece of this.pieces) {
      this.follow(piece);
      piece.lastBytes = undefined;
    }
    this.watchEntries();
  }

  dispose(): void {
    for (const { remove } of this.pieces) remove?.();
    for (const remove of this.entryHooks.values()) remove();
  }

  private onEntryWritten(cpu: Cpu, access: WatchedAccess): boolean {
    const replaced = this.pieces.filter((piece) => this.follow(piece));
    this.watchEntries();
    return replaced.length > 0 && this.watchpoint.onReplaced(cpu, access);
  }

  /** Moves the piece's hook to where it is mapped now, and says whether its bytes differ there. */
  private follow(piece: Piece): boolean {
    const { machine, watchpoint } = this;
    const found = machine.cpus[0].translate(piece.address, watchpoint.pageDirectory);
    const physical = found !== undefined && found < machine.ramBytes ? found : undefined;
    if (physical === piece.physical) return false;

    const { length } = piece;
    const read = (address: number | undefined): Uint8Array | undefined =>
      address === undefined ? undefined : machine.readPhysical(address, length);
    const before = watchpoint.isLive() ? (read(piece.physical) ?? piece.lastBytes) : undefined;
    const after = read(physical);
    piece.remove?.();
    piece.physical = physical;
    piece.lastBytes = before;
    piece.remove =
      physical === undefined
        ? undefined
        : machine.hooks.addWatchpoint({ ...watchpoint, address: physical, length });
    return before !== undefined && after !== undefined && Buffer.compare(before, after) !== 0;
  }

  private watchEntries(): void {
    const wanted = new Set(this.pieces.flatMap(({ address }) => this.entriesFor(address)));
    for (const [address, remove] of this.entryHooks) {
      if (wanted.delete(address)) continue;
      remove();
      this.entryHooks.delete(address);
    }
    for (const address of wanted) {
      const remove = this.machine.hooks.addWatchpoint({
        address,
        length: ENTRY_BYTES,
        access: 'write',
        onHit: (cpu, access) => this.onEntryWritten(cpu, access),
      });
      this.entryHooks.set(address, remove);
    }
  }

  /** Where the directory's entry for an address is, and the table's if there is a table. */
  private entriesFor(address: number): number[] {
    const page = Math.floor(address / PAGE_BYTES);
    const inDirectory =
      this.watchpoint.pageDirectory + Math.floor(page / TABLE_ENTRIES) * ENTRY_BYTES;
    const entry = Buffer.from(this.machine.readPhysical(inDirectory, ENTRY_BYTES)).readUInt32LE();
    const table = entry - (entry % PAGE_BYTES);
    const hasTable = (entry & (PRESENT | LARGE_PAGE)) === PRESENT && table < this.machine.ramBytes;
    return hasTable ? [inDirectory, table + (page % TABLE_ENTRIES) * ENTRY_BYTES] : [inDirectory];
  }
}
