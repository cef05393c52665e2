/** Byte addresses in the machine's one WebAssembly memory. */
export const enum Layout {
  /** The CPU whose turn it is, so that compiled code reaches it at fixed addresses. */
  ActiveCpu = 0,
  /** Where each CPU's state rests between its turns. */
  RestingCpus = 0x400,
  /** Linear code page to decoded page, for each of four modes; see code/fetch-slots.ts. */
  FetchSlots = 0x2000,
  Apics = 0x8000,

  /** For each decoded page, the compiled region that starts at each of its bytes. */
  EntryTables = 0x10000,
  /** See tlb.ts. Only the entries that are used become resident. */
  Tlbs = 0x810000,
  /** See ram.ts. */
  PageRecords = 0x4810000,
  Ram = 0x4a10000,
  End = Ram + 0x20000000,
}

export const enum Page {
  Shift = 12,
  Bytes = 0x1000,
  OffsetMask = 0xfff,
  /** In RAM. */
  Count = 0x20000,
}
