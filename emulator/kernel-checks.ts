/** Two mistakes of a kernel that only the machine can see. CPUs are given by their numbers. */

/**
 * An access that a real TLB would have let through with an outdated translation. The machine has
 * gone by the page tables, and so has used another page or has faulted.
 */
export interface StaleAccess {
  readonly cpu: number;
  /** The position just before the step that made it. */
  readonly position: number;
  readonly address: number;
  readonly write: boolean;
  readonly user: boolean;
  /** The physical address that the outdated translation gives. */
  readonly physical: number;
  /** The translation is one that a change of address space leaves in the TLB. */
  readonly isGlobal: boolean;
  /** Only QEMU would still have it, since the other mode has faulted on the page or walked it anew. */
  readonly isLeftover: boolean;
  /** The position just before the last flush that would have taken such a translation away. */
  readonly flushedAt: number;
}

/**
 * The first two miss nothing on their pages, but may count one that the CPU last used shortly before
 * a flush as still cached. Only the first is nearly free. `exact` covers all pages, and holds from
 * each CPU's next flush on.
 */
export type TlbPrecision = 'user-pages' | 'all-pages' | 'exact';

/** The stack pointer may be anywhere from `start` to `end`, both included. */
export interface KernelStack {
  readonly start: number;
  readonly end: number;
  /** The physical address of `start`. */
  readonly physicalStart: number;
}

/** The two questions may be asked in the middle of a step, when general registers cannot be read. */
export interface StackWatch {
  /**
   * The stack that a CPU has come to, or that a trap will put it on if it is in user mode. The
   * answer is kept until something that is not on that stack writes to its lowest bytes.
   */
  readonly findStack: (cpu: number, stackPointer: number) => KernelStack | undefined;
  /** Whether an instruction that loads the stack pointer makes room, rather than switches stacks. */
  readonly allocatesAt: (programCounter: number) => boolean;
  /** Called after the step that took the stack pointer below the start of a stack. */
  readonly onOverflow: (cpu: number, stack: KernelStack) => void;
}
