/** What others did once a sleeper had tested its condition. */

import { type Address } from '../../../../emulator';
import {
  channelWoken,
  countWakeFrames,
  firstArgument,
  type Frame,
  type Guest,
  type Sleeper,
  stackOf,
  innermostTrap,
  WaitFunction,
} from '../../../guest';
import type { RunEvents } from '../../../recording';
import type { Inquiry } from '../detector';
import type { LastTest, TestedWord } from './last-test';
import { lastStep, nextStep, onAccess, onCall, stackPageOf, type StepAt } from './looking-back';

/** A wakeup that is meant to announce a change comes within this many steps of it. */
const NEARBY_STEPS = 100_000;

interface Deed extends StepAt {
  /** The page of the kernel stack, which tells who did it. */
  readonly stack: number;
}

export interface ConditionWrite extends Deed {
  readonly word: TestedWord;
}

export interface Wakeup extends Deed {
  readonly channel: Address;
}

export interface AfterTest {
  /** For each word that no longer holds what was tested, the write that changed it. */
  readonly changes: readonly ConditionWrite[];
  /** Those on the sleeper's channel, and those that came from the same hand as a change. */
  readonly wakeups: readonly Wakeup[];
}

export function isNear(wakeup: Wakeup, change: ConditionWrite): boolean {
  const distance = Math.abs(wakeup.position - change.position);
  return wakeup.stack === change.stack && distance < NEARBY_STEPS;
}

function deedOf(guest: Guest, step: StepAt): Deed {
  return { ...step, stack: stackPageOf(guest, step.cpu) };
}

class Observer {
  readonly changes = new Map<TestedWord, ConditionWrite>();
  readonly wakeups: Wakeup[] = [];

  constructor(
    private readonly guest: Guest,
    private readonly sleeper: Sleeper,
    private readonly test: LastTest,
  ) {}

  subscribe(events: RunEvents): void {
    const { guest, sleeper } = this;
    for (const word of this.test.words) this.watchWord(events, word);
    onCall(guest, events, WaitFunction.wakeup, (cpu) => {
      const wakeup = { ...deedOf(guest, nextStep(guest, cpu)), channel: firstArgument(guest, cpu) };
      const announces = [...this.changes.values()].some((change) => isNear(wakeup, change));
      if (announces || wakeup.channel === sleeper.channel) this.wakeups.push(wakeup);
    });
  }

  private watchWord(events: RunEvents, word: TestedWord): void {
    const { guest, changes } = this;
    const read = (): string => String(guest.kernelMemory.read(word.address, word.length));
    let tested = read();
    onAccess(guest, events, word, 'write', (cpu) => {
      const step = lastStep(guest, cpu);
      if (step.position <= word.position) tested = read();
      // A child goes through many states, and only its last is of interest.
      if (read() === tested) changes.delete(word);
      else if (!changes.has(word) || this.sleeper.reason === 'child')
        changes.set(word, { ...deedOf(guest, step), word });
    });
  }
}

export async function readAfterTest(
  { guest, past }: Inquiry,
  sleeper: Sleeper,
  test: LastTest,
  to: number,
): Promise<AfterTest> {
  const observer = new Observer(guest, sleeper, test);
  const from = test.began;
  await past.replay({ from, to }, (events) => observer.subscribe(events));
  // The condition is what was read last.
  const changes = [...observer.changes.values()].sort((a, b) => b.word.position - a.word.position);
  return { changes, wakeups: observer.wakeups };
}

/**
 * A wakeup near a change that makes no call to `wakeup`, as in `exit` once `wakeup1` is inlined. It
 * shows as a look at the sleeper, while that is still awake.
 */
export async function findInlinedWakeup(
  { guest, past }: Inquiry,
  sleeper: Sleeper,
  { asleep }: LastTest,
  change: ConditionWrite,
): Promise<Wakeup | undefined> {
  const from = Math.max(change.word.position, change.position - NEARBY_STEPS);
  const to = Math.min(asleep.position, change.position + NEARBY_STEPS);
  const looks: Deed[] = [];
  await past.replay({ from, to }, (events) => {
    past.bookmark();
    for (const field of sleeper.process.sleepFields)
      onAccess(guest, events, field, 'read', (cpu) => {
        if (stackPageOf(guest, cpu) === change.stack)
          looks.push(deedOf(guest, lastStep(guest, cpu)));
      });
  });
  const distance = ({ position }: Deed): number => Math.abs(position - change.position);
  for (const look of looks.sort((a, b) => distance(a) - distance(b))) {
    await past.seek(look.position);
    const thread = guest.threadOn(look.cpu);
    const frames = stackOf(guest, thread);
    const waker = frames[countWakeFrames(frames) - 1] as Frame | undefined;
    if (waker?.name === WaitFunction.wakeup) continue;
    const isWaking = waker !== undefined;
    const channel = isWaking ? channelWoken(guest, thread, frames) : undefined;
    // A child has no other reason to look at its parent's state.
    const isExit = sleeper.reason === 'child' && innermostTrap(guest, thread)?.kind !== 'interrupt';
    if (channel === undefined ? isWaking || isExit : channel === sleeper.channel)
      return { ...look, channel: sleeper.channel };
  }
  return undefined;
}
