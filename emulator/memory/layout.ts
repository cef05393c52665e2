/** Byte addresses in the machine's one WebAssembly memory. */
export const enum Layout {
  /** The CPU whose turn it is, so that compiled code reaches it at fixed addresses. */
  ActiveCpu = 0,
  /** Where each CPU's state rests between its turns. */
  RestingCpus = 0x400,
  /** Linear code page to decoded page, for each of four modes; see code/fetch-slots.ts. */
  FetchSlots = 0x2000,
  /** See jit/dispatcher.ts. */
  Dispatcher = 0x4000,
  Apics = 0x8000,

  /** An `EntryTable` for each decoded page. */
  EntryTables = 0x10000,
  /** See jit/handlers/records.ts. */
  Records = EntryTables + 0x1800000,
  /** See tlb.ts. Only the entries that are used become resident. */
  Tlbs = Records + 0x800000,
  /** See ram.ts. */
  PageRecords = Tlbs + 0x4000000,
  /** It goes on to the end. */
  Ram = PageRecords + 0x800000,
}

/** What starts at each byte of a page of code. */
export const enum EntryTable {
  /** Two bytes each: the number of a compiled region. */
  Regions = 0,
  /** Four bytes each: the address of an instruction's record. */
  Records = 0x2000,
  Bytes = 0x6000,
}

export const enum Page {
  Shift = 12,
  Bytes = 0x1000,
  OffsetMask = 0xfff,
}
