import type { StateLayout } from '../../jit/state-layout';
import { Word } from '../cpu/state';

export const FLAG_WORDS = (1 << Word.FlagKind) | (1 << Word.FlagA) | (1 << Word.FlagB);

export const X86_LAYOUT: StateLayout = {
  registerCount: Word.Eip,
  programCounter: Word.Eip,
  // Only rings 0 and 3 are compiled, so the lowest bit tells them apart.
  privilege: Word.Privilege,
  stackPointer: Word.Esp,
  framePointer: Word.Ebp,
  transientWords: FLAG_WORDS,
  // Where the kind of the lazy flags is known, `cmp` and `jl` become one comparison.
  trackedWord: Word.FlagKind,
};
