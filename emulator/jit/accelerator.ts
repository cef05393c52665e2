import type { EngineStatistics } from '../machine';
import type { Executor } from '../run/executor';
import type { CodeCache } from './cache/code-cache';
import type { CachedInstruction, CodeMode, CodePage, DecodedInstruction } from './cache/code-page';

/**
 * How control came to an instruction. Its value is what that adds to the instruction's heat, and
 * loops weigh most because they make the best regions.
 */
export const enum ArrivedBy {
  Straight = 0,
  Jump = 1,
  Call = 2,
  Loop = 4,
}

/** The JIT as an interpreter sees it. */
export interface Accelerator<I extends DecodedInstruction> {
  readonly statistics: EngineStatistics;
  /**
   * Takes as many steps in WebAssembly as it can. Returns true if a region bailed out, in which
   * case the interpreter must run the next instruction before it calls this again.
   */
  run(arrival: ArrivedBy): boolean;
  /** Hears of each instruction that the interpreter is about to run. */
  interpreting(page: CodePage<I>, offset: number, cached: CachedInstruction<I>): void;
}

/** The running CPU as the JIT sees it. */
export interface AcceleratedExecutor<I extends DecodedInstruction> extends Pick<
  Executor,
  'state' | 'mmu' | 'position' | 'stopAddress' | 'cutShort' | 'addHostWork'
> {
  readonly trace: { readonly isOn: boolean };
  readonly code: CodeCache<I>;
  readonly codeMode: CodeMode;
}
