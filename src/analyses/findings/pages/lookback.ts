/** Looks up in the past when one page was freed and allocated. */

import type { Cpu } from '../../../../emulator';
import {
  type Frame,
  type FreeLists,
  type PageAllocator,
  pageBehind,
  type PageNumber,
  stackOf,
  wordAt,
} from '../../../guest';
import type { RunEvents, Stretch } from '../../../recording';
import type { Inquiry } from '../detector';
import { type CpuStep, sight, type PageSighting, stepOf, watchWord } from './sightings';

/** A search goes back this many steps at most, and then the report does without that place. */
const MAX_SEARCH_STEPS = 2_000_000_000;

export function stretchBefore(to: number, steps = MAX_SEARCH_STEPS): Stretch {
  return { from: Math.max(0, to - steps), to };
}

export class PageLookback {
  constructor(
    readonly inquiry: Inquiry,
    readonly allocator: PageAllocator,
    readonly lists: FreeLists,
    readonly page: PageNumber,
  ) {}

  /** Whether the page is on a free list, with the machine where it is. */
  get isFree(): boolean {
    return this.lists.walk().pages.has(this.page);
  }

  isFreeing(cpu: Cpu): boolean {
    return this.allocator.countFreeingFrames(this.framesOn(cpu)) > 0;
  }

  /** For a step within `kfree`. */
  sightFree(step: CpuStep): Promise<PageSighting> {
    return sight(this.inquiry, step, (frames) => this.allocator.countFreeingFrames(frames));
  }

  async lastFree({ from, to }: Stretch): Promise<PageSighting | undefined> {
    for (;;) {
      const step: CpuStep | undefined = await this.inquiry.past.findLast(
        { from, to },
        (events, found) => this.onLinked(events, found),
      );
      if (!step || (await this.wasInUseBefore(step))) return step && this.sightFree(step);
      to = step.position - 1;
    }
  }

  /** The page is in use at the start of the stretch. */
  async firstFree(stretch: Stretch): Promise<PageSighting | undefined> {
    let step: CpuStep | undefined;
    await this.inquiry.past.replay(
      stretch,
      (events) => this.onLinked(events, (found) => (step ??= found)),
      () => step !== undefined,
    );
    return step && this.sightFree(step);
  }

  async lastAllocation(stretch: Stretch): Promise<PageSighting | undefined> {
    const { allocator, inquiry } = this;
    const step = await inquiry.past.findLast<CpuStep>(stretch, (events, found) =>
      this.onAllocation(events, found),
    );
    return step && sight(inquiry, step, (frames) => allocator.countAllocatingFrames(frames));
  }

  /** Freeing code writes the page's link. In a queue it also does so to add the next page. */
  private onLinked(events: RunEvents, found: (step: CpuStep) => void): void {
    const { allocator, lists, page } = this;
    const { guest } = this.inquiry;
    watchWord(guest, events, lists.linkOf(page), 'write', (cpu, { programCounter }) => {
      if (allocator.ownsCodeAt(programCounter) && this.isFreeing(cpu)) found(stepOf(guest, cpu));
    });
  }

  private async wasInUseBefore({ position }: CpuStep): Promise<boolean> {
    await this.inquiry.past.seek(position - 1);
    return !this.isFree;
  }

  /** `kalloc` reads the page's link, or moves a cursor over it. */
  private onAllocation(events: RunEvents, found: (step: CpuStep) => void): void {
    const { allocator, lists, page } = this;
    const { guest } = this.inquiry;
    const note = (cpu: Cpu): void => {
      if (allocator.countAllocatingFrames(this.framesOn(cpu)) > 0) found(stepOf(guest, cpu));
    };
    watchWord(guest, events, lists.linkOf(page), 'read', (cpu, { programCounter }) => {
      if (allocator.ownsCodeAt(programCounter)) note(cpu);
    });
    for (const cursor of allocator.cursors) {
      let old = wordAt(guest, cursor);
      watchWord(guest, events, cursor, 'write', (cpu) => {
        const now = wordAt(guest, cursor);
        if (pageBehind(guest, Math.min(old, now)) === page) note(cpu);
        old = now;
      });
    }
  }

  private framesOn(cpu: Cpu): Frame[] {
    const { guest } = this.inquiry;
    return stackOf(guest, guest.threadOn(cpu));
  }
}
