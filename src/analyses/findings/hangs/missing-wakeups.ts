/** Explains a sleeper whose condition changed with no wakeup to announce it. */

import { PAGE_BYTES } from '../../../../emulator';
import { nameChannel } from '../../../guest';
import type { Inquiry } from '../detector';
import type { Finding, FindingPlace } from '../finding';
import { lineOf } from '../places';
import { isNear, readAfterTest, type Wakeup } from './after-test';
import type { LastTest, TestedWord } from './last-test';
import { inFunctionAt, SEARCH_STEPS } from './looking-back';
import { type NamedSleeper, nameWord, placeOfChange, placeOfWakeup } from './sleeper-report';

function mayBeCondition({ reason, channel, process }: NamedSleeper, word: TestedWord): boolean {
  // Other waiters change a count of waiters too, but a pipe's count of bytes is its condition.
  if (!word.byCaller || (word.isOwn && reason !== 'pipe' && reason !== 'disk')) return false;
  if (reason === 'other' || reason === 'child' || process.contains(word.address)) return true;
  // Stock xv6 sleeps on the struct that holds the condition.
  return Math.abs(word.address - channel) < PAGE_BYTES;
}

/** Of the wakeups on other channels, one that the function which made a change called for. */
async function findStrayWakeup(
  inquiry: Inquiry,
  sleeper: NamedSleeper,
  wakeups: readonly Wakeup[],
  changed: FindingPlace,
): Promise<{ place: FindingPlace; channel: string } | undefined> {
  for (const wakeup of wakeups.slice(0, 3)) {
    inquiry.past.returnToEnd();
    const channel = nameChannel(inquiry.guest, sleeper, wakeup.channel);
    const place = await placeOfWakeup(inquiry, wakeup, channel);
    if (place.function === changed.function) return { place, channel };
  }
  return undefined;
}

/** A finding if what the sleeper tested has changed by a certain time, and it was not woken. */
export async function explainMissingWakeup(
  inquiry: Inquiry,
  sleeper: NamedSleeper,
  test: LastTest,
  byTime: number,
): Promise<Finding | undefined> {
  const to = test.asleep.position + SEARCH_STEPS;
  const words = test.words.filter((word) => mayBeCondition(sleeper, word));
  const { changes, wakeups } = await readAfterTest(inquiry, sleeper, { ...test, words }, to);
  const change = changes.find(({ time }) => time <= byTime);
  if (!change) return undefined;

  const name = nameWord(inquiry, sleeper, change.word);
  const changed = await placeOfChange(inquiry, change, name);
  const { who, channelName, place } = sleeper;
  const sleeps = `${who} sleeps on ${channelName} in ${inFunctionAt(place)}`;
  const finding = (first: FindingPlace, message: string): Finding => ({
    kind: 'hang',
    key: `hang wakeup ${lineOf(first)} ${lineOf(place)}`,
    message,
    details: [],
    names: [name, channelName.replace('&', '')],
    places: [...new Set([first, changed, place])],
  });

  const ignored = wakeups.find(
    ({ channel, position }) => channel === sleeper.channel && position > test.asleep.position,
  );
  if (ignored) {
    const woke = await placeOfWakeup(inquiry, ignored, channelName);
    const message = `${sleeps}, and wakeup() left it asleep when ${inFunctionAt(woke)} called it for that channel.`;
    return finding(woke, message);
  }
  const nearby = wakeups.filter((each) => isNear(each, change));
  const others = nearby.filter(({ channel }) => channel !== sleeper.channel);
  const stray = await findStrayWakeup(inquiry, sleeper, others, changed);
  if (stray) {
    const message = `${stray.place.function}() changed ${name} and woke ${stray.channel} at ${lineOf(stray.place)}, but ${sleeps}.`;
    return finding(stray.place, message);
  }
  const message = `${changed.function}() changed ${name} at ${lineOf(changed)}, and no wakeup followed for ${who}, which had tested it and sleeps on ${channelName} in ${inFunctionAt(place)}.`;
  return finding(changed, message);
}
