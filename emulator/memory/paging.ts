/** What the MMU needs to know of an instruction set's page tables. */

import type { Access } from './tlb';

/** In place of a frame number. */
export const UNMAPPED = -1;

/** How a walk reaches the tables, 32 bits at a time, so that the TLB learns what it depends on. */
export interface PageTables {
  readEntry(address: number): number;
  writeEntry(address: number, entry: number): void;
}

export interface Paging {
  readonly entryBytes: number;
  /** An entry can be in the TLB only if all of these bits are set in its first word. */
  readonly cachedEntryBits: number;
  /**
   * The frame behind an access by the running CPU, with the accessed and dirty bits set as the
   * access would set them. It throws the guest's page fault if the access is not allowed. A walk
   * that is only `tentative` gives `UNMAPPED` rather than change a bit or fault.
   */
  walk(tables: PageTables, linear: number, access: Access, tentative: boolean): number;
  /** Whether user code may use the page that the last walk led to. */
  readonly foundUserPage?: boolean;
  /** What a real TLB would keep of that walk, or 0; see guest-tlb.ts. */
  lastTranslation?(frame: number): number;
  /** The frame behind an address whatever its permissions, or `UNMAPPED`. It leaves no trace. */
  peekFrame(linear: number): number;
}
