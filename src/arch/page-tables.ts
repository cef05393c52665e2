import type { Address } from '../../emulator';

/** How to read whole page tables, each of which fills a page. An entry is given by its low 32 bits. */
export interface PageTableFormat {
  /** The entries of level 0 map single pages. */
  readonly levels: number;
  readonly entryBytes: number;
  isPresent(entry: number): boolean;
  isUser(entry: number): boolean;
  /** Whether it leads to memory, and not to another table. */
  isLeaf(entry: number, level: number): boolean;
  /** The physical address that it leads to. */
  targetOf(entry: number): Address;
}
