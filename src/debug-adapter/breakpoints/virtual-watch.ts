import {
  type Address,
  type Cpu,
  type Machine,
  PAGE_BYTES,
  type Unsubscribe,
  type WatchedAccess,
  type Watchpoint,
} from '../../../emulator';

export interface VirtualWatchpoint extends Watchpoint {
  /** The physical address of the top-level page table that maps `address`, which is virtual. */
  readonly pageTable: Address;
  /** Whether that space is the one meant. At other times its pages may hold anything. */
  isLive(): boolean;
  /** A write to the page tables has put other bytes at the address. True stops the run. */
  onReplaced(cpu: Cpu, access: WatchedAccess): boolean;
}

/** The part of the watched range that lies in one page. */
interface WatchedPage {
  readonly address: Address;
  readonly length: number;
  physical?: Address;
  /** What it held when it was last unmapped. */
  lastBytes?: Uint8Array;
  remove?: Unsubscribe;
}

/**
 * Watches virtual memory, wherever copy-on-write, swapping or lazy allocation puts it. The machine
 * watches physical memory only, so this also watches the page-table entries that lead there.
 */
export class VirtualWatch {
  private readonly pages: WatchedPage[] = [];
  /** By each entry's physical address. */
  private readonly entryHooks = new Map<Address, Unsubscribe>();

  constructor(
    private readonly machine: Machine,
    private readonly watchpoint: VirtualWatchpoint,
  ) {
    const end = watchpoint.address + watchpoint.length;
    for (let address = watchpoint.address, length; address < end; address += length) {
      length = Math.min(end - address, PAGE_BYTES - (address % PAGE_BYTES));
      this.pages.push({ address, length });
    }
    this.reset();
  }

  /** To be called when memory has changed unseen, as by a jump in time. */
  reset(): void {
    for (const page of this.pages) {
      this.follow(page);
      page.lastBytes = undefined;
    }
    this.watchEntries();
  }

  dispose(): void {
    for (const { remove } of this.pages) remove?.();
    for (const remove of this.entryHooks.values()) remove();
  }

  private onEntryWritten(cpu: Cpu, access: WatchedAccess): boolean {
    const replaced = this.pages.filter((page) => this.follow(page));
    this.watchEntries();
    return replaced.length > 0 && this.watchpoint.onReplaced(cpu, access);
  }

  /** Moves the page's hook to where it is mapped now, and says whether its bytes differ there. */
  private follow(page: WatchedPage): boolean {
    const { machine, watchpoint } = this;
    const found = machine.cpus[0].translate(page.address, watchpoint.pageTable);
    const physical = found !== undefined && found < machine.ramBytes ? found : undefined;
    if (physical === page.physical) return false;

    const { length } = page;
    const read = (address: Address | undefined): Uint8Array | undefined =>
      address === undefined ? undefined : machine.readPhysical(address, length);
    const before = watchpoint.isLive() ? (read(page.physical) ?? page.lastBytes) : undefined;
    const after = read(physical);
    page.remove?.();
    page.physical = physical;
    page.lastBytes = before;
    page.remove =
      physical === undefined
        ? undefined
        : machine.hooks.addWatchpoint({ ...watchpoint, address: physical, length });
    return before !== undefined && after !== undefined && Buffer.compare(before, after) !== 0;
  }

  private watchEntries(): void {
    const [cpu] = this.machine.cpus;
    const entries = this.pages
      .flatMap(({ address }) => cpu.walkPageTable(address, this.watchpoint.pageTable).entries)
      .filter(({ address }) => address < this.machine.ramBytes);
    const wanted = new Map(entries.map(({ address, length }) => [address, length]));
    for (const [address, remove] of this.entryHooks) {
      if (wanted.delete(address)) continue;
      remove();
      this.entryHooks.delete(address);
    }
    for (const [address, length] of wanted) {
      const remove = this.machine.hooks.addWatchpoint({
        address,
        length,
        access: 'write',
        onHit: (writer, access) => this.onEntryWritten(writer, access),
      });
      this.entryHooks.set(address, remove);
    }
  }
}
