/** Goes back from a misused page to its free and its allocation, and to what was really wrong. */

import { PAGE_BYTES } from '../../../../emulator';
import { countHelpers, countLockFrames, type Frame, pathsFrom } from '../../../guest';
import type { Finding } from '../finding';
import { blamingCaller, isOneCall, teardownIn } from './blame';
import { findOldReference } from './old-pointers';
import { isStackOverflow, isUnmappedInTime, knowsPageIsFree } from './fair-uses';
import type { EarlyFree, LateUse, Misuse, SecondFree, StaleMapping } from './misuse';
import {
  doubleFreeFinding,
  earlyFreeFinding,
  lateUseFinding,
  leftMappedFinding,
  staleMappingFinding,
} from './misuse-findings';
import { type PageLookback, stretchBefore } from './lookback';
import { sight, type PageSighting, watchWord } from './sightings';

/** The life of a page before its last is looked for only this far back, since it seldom matters. */
const EARLIER_LIFE_STEPS = 200_000_000;

/** When the tracker last saw the page join a list and leave one. They only shorten the searches. */
export interface PageTimes {
  readonly freedAt: number;
  readonly takenAt: number;
}

function countUserHelpers(frames: readonly Frame[]): number {
  return Math.max(countHelpers(frames), countLockFrames(frames));
}

/** A page that only the boot has freed was never anyone's, so whoever touches it has gone astray. */
function isAtBoot({ frames }: PageSighting): boolean {
  return frames.some(({ name }) => /^(kinit|freerange)/.test(name));
}

export class MisuseExplainer {
  constructor(
    private readonly history: PageLookback,
    private readonly times: PageTimes,
  ) {}

  explain(misuse: Misuse): Promise<Finding | undefined> {
    switch (misuse.kind) {
      case 'given again':
      case 'pushed again':
        return this.secondFree(misuse);
      case 'freed in use':
        return this.earlyFree(misuse);
      case 'mapped':
        return this.staleMapping(misuse);
      default:
        return this.lateUse(misuse);
    }
  }

  private async secondFree({ kind, step, page }: SecondFree): Promise<Finding | undefined> {
    const { history } = this;
    await history.inquiry.past.seek(step.position);
    const { pages, loops } = history.lists.walk();
    const isProven = kind === 'given again' ? pages.has(page) : loops.includes(page);
    if (!isProven || !history.isFreeing(history.inquiry.guest.machine.cpus[step.cpu]))
      return undefined;
    const again = await history.sightFree(step);
    const free = await this.lastFree(step.position - 1);
    if (!free) return doubleFreeFinding(history, blamingCaller(again), {});
    const allocation = isAtBoot(free) ? undefined : await this.allocationBefore(free);
    return (
      (await this.asEarlierMistake(allocation, free, again)) ??
      doubleFreeFinding(history, ...(await this.blameBoth(again, free, allocation)))
    );
  }

  private async lateUse(misuse: LateUse): Promise<Finding | undefined> {
    const { history } = this;
    const { guest } = history.inquiry;
    const use = await sight(history.inquiry, misuse.step, countUserHelpers);
    await history.inquiry.past.seek(use.position);
    const isAccess = misuse.kind === 'read' || misuse.kind === 'write';
    if (!history.isFree || (isAccess && isStackOverflow(history, use))) return undefined;
    await history.inquiry.past.seek(use.shownAt);
    const address = misuse.address + guest.symbols.kernelOffset;
    const [whole, member] = pathsFrom(guest, use.thread, use.frames.slice(use.hidden), address);
    if (isAccess && (await knowsPageIsFree(history, use))) return undefined;
    const free = await this.lastFree(use.position);
    if (!free || isAtBoot(free)) return undefined;

    const allocation = await this.allocationBefore(free);
    const earlier = await this.asEarlierMistake(allocation, free);
    if (earlier) return earlier;
    const [blamed, life] = await this.blameBoth(use, free, allocation);
    // A second `freevm` reads the freed tables before it gets to free them.
    if (blamed !== use && teardownIn(use) && teardownIn(free))
      return doubleFreeFinding(history, blamed, life);
    const isWhole = whole?.address % PAGE_BYTES === 0;
    return lateUseFinding(history, misuse, blamed, life, isWhole ? member?.name : undefined);
  }

  private async earlyFree(misuse: EarlyFree): Promise<Finding> {
    const { history } = this;
    const { step, user } = misuse;
    const free = blamingCaller(await history.sightFree(step));
    const otherUser =
      user === step.cpu ? undefined : await sight(history.inquiry, { ...step, cpu: user }, () => 0);
    const allocation = await this.allocationBefore(free);
    return (
      (await this.asEarlierMistake(allocation, free)) ??
      earlyFreeFinding(history, misuse, { free, allocation }, otherUser)
    );
  }

  private async staleMapping(misuse: StaleMapping): Promise<Finding | undefined> {
    const { history } = this;
    const { inquiry } = history;
    const { step, entry, soundAt } = misuse;
    const firstUserFrame = (frames: readonly Frame[]): number =>
      frames.findIndex(({ user }) => user);
    await inquiry.past.seek(step.position);
    const { isFree } = history;
    const process = await sight(inquiry, step, firstUserFrame);

    // Of several frees, the wrong one is the first since the page was mapped.
    const { from = 0 } = stretchBefore(step.position);
    const stretch = { from: soundAt ?? from, to: step.position };
    const mappedAt = await inquiry.past.findLast<number>(stretch, (events, found) =>
      watchWord(inquiry.guest, events, entry, 'write', () => found(inquiry.guest.machine.position)),
    );
    const free =
      (await history.firstFree({ ...stretch, from: mappedAt ?? stretch.from })) ??
      (isFree ? await this.lastFree(step.position) : undefined);
    if (!free || isAtBoot(free) || (await isUnmappedInTime(history, free, misuse)))
      return undefined;
    const allocation = await this.allocationBefore(free);
    return (
      (await this.asEarlierMistake(allocation, free)) ??
      staleMappingFinding(history, misuse, process, { free: blamingCaller(free), allocation })
    );
  }

  /** One of the frees since the page was last handed out may belong to its life before that. */
  private async asEarlierMistake(
    reuse: PageSighting | undefined,
    ...frees: PageSighting[]
  ): Promise<Finding | undefined> {
    const { history } = this;
    const first =
      reuse && (await history.lastFree(stretchBefore(reuse.position, EARLIER_LIFE_STEPS)));
    if (!first || isAtBoot(first)) return undefined;
    for (const [index, second] of frees.entries()) {
      const reference = await findOldReference(history, first, frees[index - 1] ?? reuse, second);
      if (!reference) continue;
      const life = { free: blamingCaller(first), allocation: await this.allocationBefore(first) };
      return reference === 'entry'
        ? leftMappedFinding(history, blamingCaller(second), life, reuse)
        : doubleFreeFinding(history, blamingCaller(second), life, reuse);
    }
    return undefined;
  }

  private async blameBoth(
    later: PageSighting,
    free: PageSighting,
    allocation: PageSighting | undefined,
  ): Promise<[PageSighting, { free: PageSighting; allocation?: PageSighting }]> {
    // Within one call of `freevm`, the mistake is its own.
    if (await isOneCall(this.history.inquiry, free, later, teardownIn))
      return [later, { free, allocation }];
    return [blamingCaller(later), { free: blamingCaller(free), allocation }];
  }

  private lastFree(before: number): Promise<PageSighting | undefined> {
    return this.history.lastFree(stretchBefore(Math.min(before, this.times.freedAt || Infinity)));
  }

  private allocationBefore({ position }: PageSighting): Promise<PageSighting | undefined> {
    return this.history.lastAllocation(
      stretchBefore(Math.min(position, this.times.takenAt || Infinity)),
    );
  }
}
