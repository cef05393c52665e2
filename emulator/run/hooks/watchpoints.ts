import type { Cpu, Unsubscribe, WatchedAccess, Watchpoint } from '../../machine';
import { type Guard, GuardKind, type Window } from '../../memory/physical-pages';
import { Page } from '../../memory/layout';
import type { Executor } from '../executor';

function appliesTo({ access }: Watchpoint, write: boolean): boolean {
  return access === 'any' || (access === 'write') === write;
}

function overlaps(watchpoint: Watchpoint, address: number, length: number): boolean {
  return address < watchpoint.address + watchpoint.length && watchpoint.address < address + length;
}

function framesOf({ address, length }: Watchpoint, frameCount: number): number[] {
  const frames: number[] = [];
  for (
    let frame = address >>> Page.Shift;
    frame < frameCount && frame * Page.Bytes < address + length;
    frame++
  )
    frames.push(frame);
  return frames;
}

/** Keeps watched bytes out of the TLB, so that every access to them takes the slow path to here. */
export class Watchpoints implements Guard {
  private readonly byFrame = new Map<number, readonly Watchpoint[]>();
  /** One for each watchpoint that the current step has touched. A write outranks a read. */
  private readonly hits = new Map<Watchpoint, WatchedAccess>();

  constructor(private readonly executor: Executor) {
    executor.mmu.physicalPages.install(GuardKind.Watch, this);
  }

  add(watchpoint: Watchpoint): Unsubscribe {
    const { physicalPages, ram } = this.executor.mmu;
    const watched = framesOf(watchpoint, ram.frameCount);
    for (const frame of watched) {
      this.byFrame.set(frame, [...this.in(frame), watchpoint]);
      physicalPages.guard(frame, GuardKind.Watch);
    }
    physicalPages.flush();
    return () => {
      this.hits.delete(watchpoint);
      for (const frame of watched) {
        const rest = this.in(frame).filter((other) => other !== watchpoint);
        this.byFrame.set(frame, rest);
        if (rest.length > 0) continue;
        this.byFrame.delete(frame);
        physicalPages.release(frame, GuardKind.Watch);
      }
    };
  }

  /**
   * Calls the watchpoints that the last step touched, and says whether one of them stops the run.
   */
  report(cpu: Cpu): boolean {
    if (this.hits.size === 0) return false;
    let stop = false;
    for (const [watchpoint, access] of this.hits) stop = watchpoint.onHit(cpu, access) || stop;
    this.hits.clear();
    return stop;
  }

  forgetHits(): void {
    this.hits.clear();
  }

  // Compiled code may read through a TLB entry for writes, so such an entry must leave out
  // watchpoints on reads too.
  exclude(frame: number, write: boolean, window: Window): void {
    for (const watchpoint of this.in(frame)) {
      const start = watchpoint.address - frame * Page.Bytes;
      if (write || appliesTo(watchpoint, false)) window.exclude(start, start + watchpoint.length);
    }
  }

  cares(frame: number, offset: number, length: number, write: boolean): boolean {
    const address = frame * Page.Bytes + offset;
    return this.in(frame).some(
      (watchpoint) =>
        (write || appliesTo(watchpoint, false)) && overlaps(watchpoint, address, length),
    );
  }

  notice(frame: number, offset: number, length: number, write: boolean): void {
    const address = frame * Page.Bytes + offset;
    for (const watchpoint of this.in(frame)) {
      if (!appliesTo(watchpoint, write) || !overlaps(watchpoint, address, length)) continue;
      if (write || !this.hits.has(watchpoint)) {
        this.hits.set(watchpoint, {
          address,
          length,
          write,
          programCounter: this.executor.instructionPointer >>> 0,
        });
      }
      this.executor.cutShort();
    }
  }

  private in(frame: number): readonly Watchpoint[] {
    return this.byFrame.get(frame) ?? [];
  }
}
