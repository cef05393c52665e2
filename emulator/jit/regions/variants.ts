import type { CachedInstruction, DecodedInstruction } from '../cache/code-page';
import { type FrontEnd, rethrowHostError } from '../front-end';
import type { InstructionIr } from '../instruction-ir';

interface Translated {
  /** The known values that the variants were made for. */
  readonly knownValues: CachedInstruction['knownValues'];
  readonly variants: readonly InstructionIr[];
}

const translated = new WeakMap<CachedInstruction, Translated>();

/**
 * Translates an instruction once for each set of known values that it has lately run with, the
 * latest first. Those that lead to a fault, or to something that we do not compile, are left out.
 */
export function variantsOf<I extends DecodedInstruction>(
  frontEnd: FrontEnd<I>,
  cached: CachedInstruction<I>,
  address: number,
  user: boolean,
): readonly InstructionIr[] {
  const { instruction, knownValues } = cached;
  const old = translated.get(cached);
  if (old?.knownValues === knownValues) return old.variants;
  const all: InstructionIr[] = [];
  for (const values of knownValues) {
    try {
      // An address that V8 holds as a double would change the hidden class of every translation.
      const ir = frontEnd.translate(instruction, address | 0, user, values);
      if (ir && !ir.loadsAfterStoring) all.unshift(ir);
    } catch (error) {
      rethrowHostError(frontEnd, error);
    }
  }
  const variants = all.filter(({ role }) => role === all[0].role);
  translated.set(cached, { knownValues, variants });
  return variants;
}
