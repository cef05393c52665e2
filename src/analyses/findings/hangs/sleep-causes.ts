/** Goes through the sleepers in search of the mistake that keeps one asleep. */

import { kernelThreads, type Sleeper, sleepers, TICK, type WaitReason } from '../../../guest';
import type { Inquiry } from '../detector';
import type { Finding } from '../finding';
import { type LastTest, readLastTest } from './last-test';
import { explainFullLog } from './log-operations';
import { explainLostWakeup } from './lost-wakeups';
import { explainMissingWakeup } from './missing-wakeups';
import { nameSleeper, type NamedSleeper } from './sleeper-report';

/** The likelier a wait is to be the cause and not an effect, the earlier it comes. */
const SUSPICION: readonly WaitReason[] = [
  'other',
  'disk',
  'log',
  'clock',
  'pipe',
  'lock',
  'input',
  'child',
];
/** Each costs some replays. */
const MAX_EXAMINED = 6;
/** In these waits, stock xv6 follows every change that matters with a wakeup at once. */
const PROMPTLY_WOKEN: readonly WaitReason[] = ['pipe', 'child'];
/** A wakeup that is on its way has come by then. */
const SETTLING_TIME = 2 * TICK;

/** The machine must be at the end. The likeliest cause comes first. */
export function namedSleepers({ guest }: Inquiry): NamedSleeper[] {
  const rank = ({ reason }: Sleeper): number => SUSPICION.indexOf(reason);
  return (sleepers(guest) ?? [])
    .toReversed()
    .sort((a, b) => rank(a) - rank(b))
    .map((sleeper) => nameSleeper(guest, sleeper));
}

/** `stuck` is for a run that cannot go on, and in which any sleeper may be the one at fault. */
export async function findSleepCauses(
  inquiry: Inquiry,
  all: readonly NamedSleeper[],
  run: 'stuck' | 'going',
): Promise<Finding[]> {
  const { guest, past } = inquiry;
  past.returnToEnd();
  const byTime = run === 'stuck' ? Infinity : guest.machine.now - SETTLING_TIME;
  const zombies = kernelThreads(guest)?.filter(({ process }) => process.isZombie) ?? [];
  const zombiesOf = ({ process }: Sleeper): typeof zombies =>
    zombies.filter((zombie) => zombie.process.field('parent') === process.address);
  const suspects = all
    .filter((each) => each.reason !== 'child' || zombiesOf(each).length > 0)
    .filter(({ reason }) => run === 'stuck' || (reason !== 'input' && reason !== 'clock'))
    .slice(0, MAX_EXAMINED);

  const causeOf = async (sleeper: NamedSleeper, whole: LastTest): Promise<Finding | undefined> => {
    // A parent reads every process, but waits only for those that have exited.
    const words = whole.words.filter(
      ({ address }) =>
        sleeper.reason !== 'child' ||
        zombiesOf(sleeper).some(({ process }) => process.contains(address)),
    );
    const test = { ...whole, words };
    const lost = await explainLostWakeup(inquiry, sleeper, test, run === 'stuck');
    const unended = !lost && sleeper.reason === 'log' && (await explainFullLog(inquiry, sleeper));
    if (lost || unended) return lost ?? (unended || undefined);
    const isOverdue = run === 'stuck' || PROMPTLY_WOKEN.includes(sleeper.reason);
    return isOverdue ? explainMissingWakeup(inquiry, sleeper, test, byTime) : undefined;
  };

  const findings: Finding[] = [];
  const explained = new Set<number>();
  for (const sleeper of suspects) {
    if (explained.has(sleeper.caller.pc)) continue;
    past.returnToEnd();
    const test = await readLastTest(inquiry, sleeper);
    const finding = test && test.asleep.time <= byTime ? await causeOf(sleeper, test) : undefined;
    if (!finding) continue;
    explained.add(sleeper.caller.pc);
    findings.push(finding);
  }
  return findings;
}
