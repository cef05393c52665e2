/** Byte addresses in the machine's one WebAssembly memory. */
export const enum Layout {
  /** The CPU whose turn it is, so that compiled code reaches it at fixed addresses. */
  ActiveCpu = 0,
  /** Where each CPU's state rests between its turns. */
  RestingCpus = 0x400,
  /** Maps a linear page to its decoded page, for each of four modes; see jit/cache/fetch-slots.ts. */
  FetchSlots = 0x2000,
  /** See jit/dispatcher.ts. */
  Dispatcher = 0x4000,
  /** A page for each CPU, for device registers that it reads as plain memory; see mmu.ts. */
  DevicePages = 0x8000,

  /** See jit/trace-emitter.ts. */
  TraceSlots = 0x10000,
  /** See trace-buffer.ts. */
  Trace = 0x20000,
  /** An `EntryTable` for each decoded page. */
  EntryTables = 0x400000,
  /** See jit/handlers/records.ts. */
  Records = EntryTables + 0x1800000,
  /** See tlb.ts. Only the entries that are used become resident. */
  Tlbs = Records + 0x800000,
  /** See ram.ts. */
  PageRecords = Tlbs + 0x4000000,
  /** It goes on to the end. */
  Ram = PageRecords + 0x800000,
}

/** How many 32-bit words a CPU's state has. The instruction set decides what they mean. */
export const enum CpuState {
  Words = 128,
}

/**
 * Indices of the words that follow the active CPU's state. They belong to the turn, not the CPU.
 */
export const enum TurnWord {
  /** The steps that may still be taken. */
  Budget = CpuState.Words,
  /** While this is set, a step that enables interrupts must end the run. */
  Attention,
  /** Set while anyone needs to hear of system calls. */
  ReportsTraps,
  /** The low half of the position at which the budget runs out. */
  Horizon,
  /** Where the next record of the trace goes, in bytes from `Layout.Trace`. */
  TraceEnd,
  /** No access may be merged into a record that comes before this. */
  TraceBarrier,
  /** Never written, so that compiled code can read it in place of a register that is absent. */
  Zero,
}

export type AccessSize = 1 | 2 | 4;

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
