import { type Cpu, PAGE_BYTES } from '../../../../emulator';
import {
  forEachUserPage,
  type Guest,
  type PageNumber,
  pageOf,
  type UserTable,
  userTables,
} from '../../../guest';
import type { Watch } from '../detector';
import type { MisuseListener } from './misuse';
import { stepOf } from './sightings';
import type { PageTracker } from './tracker';

/** An address space, as it was when it was last checked. */
interface CheckedSpace {
  readonly position: number;
  readonly tables: readonly UserTable[];
}

/**
 * Notices a freed page that a process still has mapped. It looks when the process enters the kernel,
 * so neither a page that is unmapped a moment after its `kfree` nor a dead page table is seen.
 */
export class UserMappings {
  private readonly guest: Guest;
  /** By the page of the top table. */
  private readonly spaces = new Map<PageNumber, CheckedSpace>();

  constructor(
    { guest, events }: Watch,
    private readonly tracker: PageTracker,
    private readonly report: MisuseListener,
  ) {
    this.guest = guest;
    events.onTrap((cpu, { fromUser }) => fromUser && this.check(cpu));
  }

  private check(cpu: Cpu): void {
    const { guest, tracker } = this;
    const root = cpu.pageTable ?? 0;
    const known = this.spaces.get(pageOf(root));
    const last = known && known.position > tracker.takenAt[pageOf(root)] ? known : undefined;
    if (last && last.position > tracker.lastFreedAt) return;
    const tables = userTables(guest, root);
    this.spaces.set(pageOf(root), { position: guest.machine.position, tables });
    for (const table of tables) this.checkTable(cpu, table, last);
  }

  private checkTable(cpu: Cpu, table: UserTable, last?: CheckedSpace): void {
    const { guest } = this;
    const { free, freedAt } = this.tracker;
    const format = guest.architecture.pageTables;
    const before = last?.tables.find(({ page }) => page === table.page)?.entries;
    const check = (page: PageNumber, index: number): void => {
      const wasMapped = before && pageOf(format.targetOf(before[index])) === page;
      const soundAt = wasMapped && format.isPresent(before[index]) ? last?.position : undefined;
      // It may have been handed out again since.
      if (!free.has(page) && freedAt[page] <= (soundAt ?? Infinity)) return;
      const virtual = table.base + index * table.span;
      const entry = table.page * PAGE_BYTES + index * format.entryBytes;
      this.report('mapped', {
        kind: 'mapped',
        page,
        step: stepOf(guest, cpu),
        virtual,
        entry,
        soundAt,
      });
    };
    forEachUserPage(guest, table, check);
  }
}
