/** Explains a sleeper whose wakeup came after it had tested its condition, and before it slept. */

import type { Cpu } from '../../../../emulator';
import { countLockFrames, type Guest, WaitFunction } from '../../../guest';
import type { RunEvents, Stretch } from '../../../recording';
import type { Inquiry } from '../detector';
import type { Finding, FindingPlace } from '../finding';
import { lineOf } from '../places';
import { type ConditionWrite, findInlinedWakeup, readAfterTest, type Wakeup } from './after-test';
import type { LastTest, TestedWord } from './last-test';
import { inFunctionAt, nextStep, onCall, placeAt, type StepAt } from './looking-back';
import { type NamedSleeper, nameWord, placeOfChange, placeOfWakeup } from './sleeper-report';

const MAX_CHANGES = 4;

interface Loss {
  readonly wakeup: Wakeup;
  /** The release that let the waker in. */
  readonly opening?: StepAt;
  /** Absent if the condition is a program's, and so was not seen. */
  readonly change?: ConditionWrite;
}

function isOfCondition(guest: Guest, { process }: NamedSleeper, { address }: TestedWord): boolean {
  const variable = guest.symbols.kernel?.symbols.at(address)?.name;
  return !process.contains(address) && variable !== 'ticks';
}

/**
 * The first release after which the sleeper holds fewer locks than it did. A sound `sleep` makes
 * none, since it takes the wakers' lock before it lets the caller's go.
 */
async function findOpening(
  { guest, past }: Inquiry,
  { process }: NamedSleeper,
  stretch: Stretch,
): Promise<StepAt | undefined> {
  const isSleeper = (cpu: Cpu): boolean => process.ownsStack(guest.stackPointer(cpu));
  let taken = 0;
  let opening: StepAt | undefined;
  const subscribe = (events: RunEvents): void => {
    onCall(guest, events, WaitFunction.acquire, (cpu) => isSleeper(cpu) && taken++);
    onCall(guest, events, WaitFunction.release, (cpu) => {
      if (isSleeper(cpu) && --taken < 0) opening ??= nextStep(guest, cpu);
    });
  };
  await past.replay(stretch, subscribe, () => opening !== undefined);
  return opening;
}

async function findLoss(
  inquiry: Inquiry,
  sleeper: NamedSleeper,
  test: LastTest,
  isStuck: boolean,
): Promise<Loss | undefined> {
  const { changes, wakeups } = await readAfterTest(inquiry, sleeper, test, test.asleep.position);
  const missed = wakeups.filter(({ channel }) => channel === sleeper.channel);
  const condition = test.words.filter((word) => isOfCondition(inquiry.guest, sleeper, word));
  for (const change of changes.slice(0, MAX_CHANGES)) {
    const { position, wasUnlocked } = change.word;
    const wakeup =
      missed.findLast((each) => each.position > position && each.stack === change.stack) ??
      (await findInlinedWakeup(inquiry, sleeper, test, change));
    if (!wakeup) continue;
    const stretch = { from: position, to: change.position };
    const opening = wasUnlocked ? undefined : await findOpening(inquiry, sleeper, stretch);
    // Sound code that has been without the lock takes it, and looks again.
    const lookedAgain = condition.some(
      (word) => word.position > wakeup.position && !word.wasUnlocked,
    );
    if (!lookedAgain || !(opening ?? wasUnlocked)) return { wakeup, opening, change };
  }

  const [wakeup, from] = [missed.at(-1), condition.at(-1)?.position ?? test.began];
  if (!isStuck || !wakeup || wakeup.position < from) return undefined;
  const opening = await findOpening(inquiry, sleeper, { from, to: wakeup.position });
  return opening && { wakeup, opening };
}

/** The first place is the one to mend. The clause says what is wrong with it. */
async function describeWindow(
  inquiry: Inquiry,
  sleeper: NamedSleeper,
  { opening, change }: Loss,
): Promise<{ clause: string; places: FindingPlace[]; names: string[] }> {
  const name = change && nameWord(inquiry, sleeper, change.word);
  const places: FindingPlace[] = [];
  if (opening) {
    const options = { role: 'release', description: 'released the lock', hide: countLockFrames };
    places.push(await placeAt(inquiry, opening, options));
  }
  if (change && name) {
    places.push(
      await placeAt(inquiry, change.word, { role: 'test', description: `tested ${name}` }),
    );
    places.push(await placeOfChange(inquiry, change, name));
  }
  const wakerIsAtFault = !opening && !change?.word.wasUnlocked;
  if (wakerIsAtFault) places.reverse();

  const [first] = places;
  const at = `at ${lineOf(first)}`;
  const clause = opening
    ? `released the lock ${at}${name ? ` after ${name} was tested` : ''}`
    : wakerIsAtFault
      ? `changed ${name} ${at} without the lock that the sleeper held`
      : `tested ${name} ${at} without holding a lock`;
  return { clause: `${first.function}() ${clause}`, places, names: name ? [name] : [] };
}

export async function explainLostWakeup(
  inquiry: Inquiry,
  sleeper: NamedSleeper,
  test: LastTest,
  isStuck: boolean,
): Promise<Finding | undefined> {
  const loss = await findLoss(inquiry, sleeper, test, isStuck);
  if (!loss) return undefined;
  const { clause, places, names } = await describeWindow(inquiry, sleeper, loss);
  const woke = await placeOfWakeup(inquiry, loss.wakeup, sleeper.channelName);
  const sleep = lineOf(sleeper.place);
  return {
    kind: 'lost-wakeup',
    key: `lost-wakeup ${lineOf(places[0])} ${sleep}`,
    message: `${clause}, so the wakeup in ${inFunctionAt(woke)} came before the sleep at ${sleep}, and ${sleeper.who} missed it.`,
    details: [
      'One lock must be held from the test until the process is asleep, and also by whoever changes what is tested.',
    ],
    names: [...names, sleeper.channelName.replace('&', '')],
    places: [...places, woke, sleeper.place],
  };
}
