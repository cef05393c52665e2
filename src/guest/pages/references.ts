/**
 * Finds the pages that nothing points to, as a conservative garbage collector would: any word that
 * could be a pointer, a physical address or an entry of a page table counts as one.
 */

import { type Address, PAGE_BYTES } from '../../../emulator';
import type { Range } from '../../symbols';
import type { Guest } from '../guest';

import {
  NO_PAGE,
  pageBehind,
  type PageNumber,
  pageOf,
  pointerToPage,
  wordsAt,
} from './page-numbers';
import { type Doubt, StaleWords } from './stale-words';
import { forEachUserPage, liveProcesses, userTables } from './user-tables';

export interface DoubtfulReference {
  /** Of the word, as the kernel sees it. */
  readonly address: Address;
  readonly page: PageNumber;
  /** Whether it leads to the start of the page, and not into it. */
  readonly isWhole: boolean;
  readonly doubt: Doubt;
}

export interface UnreferencedPages {
  readonly pages: readonly PageNumber[];
  /** The words that lead to some of them, but may be left over. */
  readonly doubtful: readonly DoubtfulReference[];
}

/** The kernel maps all of RAM for itself, in order. Those entries keep no page alive. */
function mapsAllOfRam(guest: Guest, words: ArrayLike<number>, index: number): boolean {
  const format = guest.architecture.pageTables;
  const perTable = PAGE_BYTES / format.entryBytes;
  const isKernels = (entry = 0): boolean => format.isPresent(entry) && !format.isUser(entry);
  const pageAt = (at: number): PageNumber => pageOf(format.targetOf(words[at]));
  const isInRun = (step: number): boolean =>
    [-1, 1].some(
      (side) =>
        isKernels(words[index + side]) && pageAt(index + side) === pageAt(index) + side * step,
    );
  if (!isKernels(words[index])) return false;
  return (
    (pageAt(index) % perTable === index % perTable && isInRun(1)) ||
    (format.isLeaf(words[index], 1) && isInRun(perTable))
  );
}

/** Where the kernel's variables are, in whole words. */
function variableRanges({ symbols, architecture }: Guest): Range[] {
  return (symbols.kernel?.elf.sections ?? [])
    .filter(({ loaded, writable }) => loaded && writable)
    .map(({ start, end }) => ({ start: start - (start % architecture.wordBytes), end }));
}

/** The pages that a word may stand for. */
function pagesMeant(guest: Guest, word: number): PageNumber[] {
  const asEntry = guest.architecture.pageTables.targetOf(word);
  return [pageBehind(guest, word), pageOf(word), pageOf(asEntry)];
}

/**
 * Of some pages, those that are not free, and cannot be reached from a variable, a register or a live stack.
 * Doubtful words are followed only if their addresses are `trusted`.
 */
export function findUnreferencedPages(
  guest: Guest,
  taken: readonly PageNumber[],
  free: ReadonlySet<PageNumber>,
  trusted: ReadonlySet<Address> = new Set(),
): UnreferencedPages {
  const { machine, architecture, symbols } = guest;
  const stale = new StaleWords(guest);
  const variables = variableRanges(guest);
  const firstPage = pageBehind(guest, Math.max(...variables.map(({ end }) => end)) - 1) + 1;
  const reached = new Set<PageNumber>();
  const isNew = (page: PageNumber): boolean =>
    page >= firstPage && page < pageOf(machine.ramBytes) && !reached.has(page) && !free.has(page);

  const unscanned: PageNumber[] = [];
  const doubtful: DoubtfulReference[] = [];
  const reach = (page: PageNumber): void => {
    if (!isNew(page)) return;
    reached.add(page);
    unscanned.push(page);
  };
  const scan = (start: Address, bytes: number): void => {
    const words = wordsAt(guest, start - symbols.kernelOffset, bytes);
    for (let index = 0; index < words.length; index++) {
      if (words[index] === 0) continue;
      const page = pagesMeant(guest, words[index]).find(isNew) ?? NO_PAGE;
      if (page === NO_PAGE || mapsAllOfRam(guest, words, index)) continue;
      const address = start + index * architecture.wordBytes;
      const verdict = trusted.has(address) ? 'live' : stale.judge(address, words[index]);
      if (verdict === 'live') reach(page);
      else if (verdict !== 'dead')
        doubtful.push({ address, page, isWhole: words[index] % PAGE_BYTES === 0, doubt: verdict });
    }
  };

  // What a program has in its memory means nothing to the kernel, so that is not scanned.
  const roots = [
    ...liveProcesses(guest).map((process) => guest.pageTableOf(process)),
    ...machine.cpus.flatMap(({ pageTable }) => pageTable ?? []),
  ];
  for (const table of roots.flatMap((root) => userTables(guest, root)))
    forEachUserPage(guest, table, (page) => reached.add(page));
  for (const word of [...roots, ...stale.registers]) pagesMeant(guest, word).forEach(reach);
  for (const { start, end } of variables) scan(start, end - start);
  for (const page of unscanned) scan(pointerToPage(guest, page), PAGE_BYTES);

  const lost = new Set(taken.filter(isNew));
  dropLargePages(guest, lost, reached);
  return { pages: [...lost], doubtful: doubtful.filter(({ page }) => lost.has(page)) };
}

/** A large page that is put together from small ones is known by its first alone. */
function dropLargePages(guest: Guest, lost: Set<PageNumber>, reached: Set<PageNumber>): void {
  const count = PAGE_BYTES / guest.architecture.pageTables.entryBytes;
  for (const first of reached) {
    if (first % count !== 0) continue;
    const pages = Array.from({ length: count }, (_, index) => first + index);
    if (pages.every((page) => lost.has(page) || reached.has(page)))
      for (const page of pages) lost.delete(page);
  }
}

/** What a lost page leads to, if it is a page table or a node. What a stack leads to is not its own. */
function pagesUnder(guest: Guest, page: PageNumber): PageNumber[] {
  const format = guest.architecture.pageTables;
  const words = Array.from(wordsAt(guest, page * PAGE_BYTES, PAGE_BYTES));
  if (words.every((word) => word === 0 || format.isPresent(word))) {
    return words.flatMap((word, index) =>
      word === 0 || mapsAllOfRam(guest, words, index) ? [] : pageOf(format.targetOf(word)),
    );
  }
  const isStack = words.some((word) => word % PAGE_BYTES && pageBehind(guest, word) === page);
  const pointers = isStack ? [] : words.filter((word) => word % PAGE_BYTES === 0);
  return pointers.map((word) => pageBehind(guest, word));
}

/** Of some lost pages, those that no other leads to, each with how many were lost through it. */
export function outermostPages(guest: Guest, lost: readonly PageNumber[]): Map<PageNumber, number> {
  const left = new Set(lost);
  const under = new Map(
    lost.map((page) => [page, pagesUnder(guest, page).filter((p) => p !== page && left.has(p))]),
  );
  const inner = new Set([...under.values()].flat());
  const outermost = new Map<PageNumber, number>();
  // The inner ones come last, for the sake of those that only lead to each other.
  for (const root of [...lost.filter((page) => !inner.has(page)), ...inner]) {
    if (!left.delete(root)) continue;
    const tree = [root];
    for (const page of tree) tree.push(...(under.get(page) ?? []).filter((p) => left.delete(p)));
    outermost.set(root, tree.length - 1);
  }
  return outermost;
}
