import type { PageTableFormat } from '../page-tables';

const PRESENT = 1 << 0;
const USER = 1 << 2;
const LARGE_PAGE = 1 << 7;
const FLAGS = 0xfff;

/** 32-bit paging, without PAE. */
export const PAGE_TABLES: PageTableFormat = {
  levels: 2,
  entryBytes: 4,
  isPresent: (entry) => (entry & PRESENT) !== 0,
  isUser: (entry) => (entry & USER) !== 0,
  isLeaf: (entry, level) => level === 0 || (entry & LARGE_PAGE) !== 0,
  targetOf: (entry) => (entry & ~FLAGS) >>> 0,
};
