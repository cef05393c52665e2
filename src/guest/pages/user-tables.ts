/** Reads the page tables of a process, without those of the kernel's half. */

import { type Address, PAGE_BYTES } from '../../../emulator';
import type { Guest } from '../guest';
import type { Process } from '../process-table';
import { type PageNumber, pageOf, wordsAt } from './page-numbers';

/** A copy of one page table. */
export interface UserTable {
  readonly page: PageNumber;
  readonly level: number;
  /** The virtual address that its first entry is for, and the bytes that each entry covers. */
  readonly base: Address;
  readonly span: number;
  readonly entries: ArrayLike<number>;
}

/** The top table, at a physical address, and then those below it. */
export function userTables(guest: Guest, root: Address): UserTable[] {
  const format = guest.architecture.pageTables;
  const userEnd = guest.symbols.kernelOffset || Infinity;
  const tables: UserTable[] = [];
  const visit = (address: Address, level: number, base: Address): void => {
    if (address <= 0 || address >= guest.machine.ramBytes) return;
    const span = PAGE_BYTES * (PAGE_BYTES / format.entryBytes) ** level;
    const bytes = Math.min(PAGE_BYTES, Math.ceil((userEnd - base) / span) * format.entryBytes);
    const entries = wordsAt(guest, address, bytes);
    tables.push({ page: pageOf(address), level, base, span, entries });
    for (let index = 0; level > 0 && index < entries.length; index++) {
      const entry = entries[index];
      if (format.isPresent(entry) && !format.isLeaf(entry, level))
        visit(format.targetOf(entry), level - 1, base + index * span);
    }
  };
  visit(root, format.levels - 1, 0);
  return tables;
}

/** Visits the pages that a table lets user code reach. A large page is given by its first. */
export function forEachUserPage(
  { architecture: { pageTables: format } }: Guest,
  { entries, level }: UserTable,
  visit: (page: PageNumber, index: number) => void,
): void {
  for (let index = 0; index < entries.length; index++) {
    const entry = entries[index];
    if (format.isPresent(entry) && format.isUser(entry) && format.isLeaf(entry, level))
      visit(pageOf(format.targetOf(entry)), index);
  }
}

/** Those whose stack and page table are their own: a new one may still have its slot's old ones. */
export function liveProcesses(guest: Guest): Process[] {
  const isLive = ({ state }: Process): boolean => /^(SLEEPING|RUNNABLE|RUNNING)$/.test(state);
  return guest.processes?.all().filter(isLive) ?? [];
}
