/**
 * What the JIT knows of a CPU's state, which is an array of 32-bit words at address 0. Each field
 * is the index of a word unless it says otherwise.
 */
export interface StateLayout {
  /** A region keeps this many words, from the first on, in WebAssembly locals. At most 32. */
  readonly registerCount: number;
  readonly programCounter: number;
  /** Its lowest bit is set in user mode. */
  readonly privilege: number;
  /** Accesses at fixed distances from these two share one TLB lookup; see `Anchor`. */
  readonly stackPointer: number;
  readonly framePointer: number;
  /**
   * A mask of the registers that most instructions overwrite together and few read, such as
   * condition flags. A region leaves out the assignments to them that nothing can see. It may be 0.
   */
  readonly transientWords: number;
  /** A region follows the constants that are assigned to this word, for the use of `Intrinsic`s. */
  readonly trackedWord?: number;
}

/** A mask has a bit for each of the first 32 words. */
export function hasWord(mask: number, word: number): boolean {
  return word < 32 && ((mask >>> word) & 1) !== 0;
}
