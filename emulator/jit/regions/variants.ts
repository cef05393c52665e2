import type { Instruction } from '../../x86/cpu/instruction';
import type { CachedInstruction, CodePage } from '../cache/code-page';
import { Word } from '../../x86/cpu/state';
import { Recording } from '../instruction-ir';
import { rethrowUnlessGuests } from '../services';

interface Recorded {
  readonly from: CachedInstruction<Instruction>['variants'];
  readonly variants: readonly Recording[];
}

const recorded = new WeakMap<CachedInstruction<Instruction>, Recorded>();

/** Undefined where these values lead to a fault, or to something that we do not compile. */
function record(
  cached: CachedInstruction<Instruction>,
  page: CodePage<Instruction>,
  address: number,
  seen: readonly number[],
): Recording | undefined {
  try {
    // An address that V8 holds as a double would change the shape of every recording.
    const recording = new Recording(cached.instruction, address | 0, page.privilege, seen);
    const staysFlat = recording.valueAssignedTo(Word.UnflatSegments) === undefined;
    return staysFlat && !recording.loadsAfterStoring ? recording : undefined;
  } catch (error) {
    rethrowUnlessGuests(error);
    return undefined;
  }
}

/** One for each set of known values that the instruction has lately run with, the latest first. */
export function variantsOf(
  cached: CachedInstruction<Instruction>,
  page: CodePage<Instruction>,
  address: number,
): readonly Recording[] {
  const old = recorded.get(cached);
  if (old?.from === cached.variants) return old.variants;
  const all = cached.variants
    .flatMap((seen) => record(cached, page, address, seen) ?? [])
    .reverse();
  const variants = all.filter(({ role }) => role === all[0].role);
  recorded.set(cached, { from: cached.variants, variants });
  return variants;
}
