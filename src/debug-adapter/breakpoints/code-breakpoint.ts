import { type Address, type Cpu, PAGE_BYTES, type Unsubscribe } from '../../../emulator';
import { UserError } from '../../user-error';
import type { Halt } from '../execution/halt';
import type { Target } from '../target';
import type { CodePlace } from './code-places';
import type { HitCounter } from './hit-counter';
import type { Conditions } from './spec';
import { Trigger } from './trigger';

/** Enough that other programs' code at the same address rarely matches. */
const CODE_BYTES = 16;

/** What a breakpoint of any kind needs in order to be put into a machine. */
export interface BreakpointSetup {
  readonly target: Target;
  readonly id: number;
  readonly conditions: Conditions;
  readonly counter?: HitCounter;
  readonly log: (line: string) => void;
}

/** The kernel's assembly code may also run at its physical address, before paging is on. */
function runAddresses({ guest }: Target, { image, address, routine }: CodePlace): Address[] {
  const { kernel, kernelOffset } = guest.symbols;
  const unpaged = image && image === kernel && !routine && kernelOffset > 0;
  return unpaged ? [address, address - kernelOffset] : [address];
}

/** Places where a condition makes no sense are left out. If that is all of them, this throws. */
export function armCode(
  setup: BreakpointSetup,
  places: readonly CodePlace[],
  reason: Halt['reason'],
): Unsubscribe[] {
  const { target, id, conditions, counter, log } = setup;
  const { guest, runner } = target;
  const { machine } = guest;
  let problem: unknown;

  const hooks = places.flatMap((place) => {
    let trigger: Trigger;
    try {
      trigger = new Trigger(guest, place, conditions, counter);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      problem ??= error;
      return [];
    }
    const onHit = (cpu: Cpu): boolean =>
      runner.report(() => {
        if (place.image && guest.codeOn(cpu)?.image !== place.image) return undefined;
        const thread = guest.threadOn(cpu);
        const { position } = machine;
        const outcome = trigger.fire({ thread, position, searching: runner.searching, log });
        return (
          outcome && {
            reason,
            threadId: thread.id,
            breakpointIds: [id],
            site: place,
            position,
            ...outcome,
          }
        );
      });
    const length = Math.min(CODE_BYTES, PAGE_BYTES - (place.address % PAGE_BYTES));
    const code = place.image?.codeAt(place.address).subarray(0, length);
    return runAddresses(target, place).map((address) =>
      machine.hooks.addBreakpoint({ address, code, onHit }),
    );
  });
  if (hooks.length === 0) throw problem;
  return hooks;
}
