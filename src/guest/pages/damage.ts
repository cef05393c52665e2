import type { Guest } from '../guest';
import type { FreeLists } from './free-lists';
import { NO_PAGE, pageBehind, type PageNumber } from './page-numbers';
import { forEachUserPage, liveProcesses, userTables } from './user-tables';

/**
 * Whether a free list has a loop or junk in it, or a page is both free and in use, or has two uses.
 * It is only a hint: a sound kernel frees a page a moment before it unmaps it.
 */
export function hasDamagedPages(guest: Guest, lists: FreeLists): boolean {
  const { pages, loops, hasJunk } = lists.walk();
  let isDamaged = loops.length > 0 || hasJunk;
  const uses = new Map<PageNumber, string>();
  const use = (page: PageNumber, purpose: string): void => {
    isDamaged ||= page !== NO_PAGE && (pages.has(page) || (uses.get(page) ?? purpose) !== purpose);
    uses.set(page, purpose);
  };
  // Threads share page tables, and processes may share their pages.
  for (const process of liveProcesses(guest)) {
    use(pageBehind(guest, process.field('kstack') ?? 0), `stack of ${process.slot}`);
    for (const table of userTables(guest, guest.pageTableOf(process))) {
      use(table.page, `table of level ${table.level}`);
      forEachUserPage(guest, table, (page) => use(page, 'user memory'));
    }
  }
  return isDamaged;
}
