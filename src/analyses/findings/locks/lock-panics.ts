/** Works back from the panics with which xv6 notices that a lock was misused. */

import type { Cpu } from '../../../../emulator';
import { calleeOf, type Crash, isSchedulerLock, type Lock, releasesLock } from '../../../guest';
import type { Finding } from '../finding';
import {
  explainExtraPop,
  explainExtraPush,
  extraPopFinding,
  readNesting,
} from './interrupt-nesting';
import { Sighting } from './sighting';
import { type LockOffence, stillHeldFinding } from './still-held';
import { explainStrayRelease } from './stray-release';
import { findTaking, type LockInquiry } from './taking';
import { isDropped, leakFinding, type Notice, readTenure, type Tenure } from './tenure';

/** When the buffers have run out, a few are rightly held, and the rest were leaked. */
const BUFFERS_LOOKED_AT = 6;

class PanicInquiry {
  private readonly end: Sighting;
  /** The functions that were running, from the one that called `panic` outwards. */
  private readonly inner: string[];
  private readonly notice: Notice;

  constructor(
    private readonly inquiry: LockInquiry,
    private readonly crash: Crash,
    private readonly cpu: Cpu,
  ) {
    const end = new Sighting(inquiry.guest, crash.thread, crash.frames);
    this.end = end.atDepth(Math.max(end.depth, 1));
    this.inner = crash.frames.slice(1, Math.max(end.depth, 2)).map(({ name }) => name);
    this.notice = {
      detail: `The kernel noticed later, in ${this.end.function} at ${this.end.line}.`,
      place: this.end.place('noticed', 'ran into it'),
    };
  }

  async explain(): Promise<Finding | undefined> {
    const { inquiry, inner, end, cpu } = this;
    const { locks } = inquiry;
    const wanted = this.lockPassedTo((name) => name === 'acquire');
    if (wanted && locks.cpuHolding(wanted) === cpu) return this.explainHeld([wanted], 'retake');
    const released = this.lockPassedTo(releasesLock);
    if (released && this.isStray(released)) return explainStrayRelease(inquiry, released, end);

    const held = locks.all().filter((lock) => locks.cpuHolding(lock) === cpu);
    if (inner[0] === 'sched') return this.explainSched(held);
    if (released?.kind === 'spin' || ['popcli', 'mycpu'].includes(inner[0])) {
      return this.explainInterrupts(held, released);
    }
    return /buffer/.test(this.crash.summary) ? this.explainNoBuffers() : undefined;
  }

  private lockPassedTo(isWanted: (name: string) => boolean): Lock | undefined {
    const { thread, frames, depth } = this.end;
    const candidates = frames.slice(0, depth).filter(({ name }) => isWanted(name));
    return candidates.map((frame) => this.inquiry.locks.passedTo(thread, frame)).find(Boolean);
  }

  private isStray(lock: Lock): boolean {
    const { locks } = this.inquiry;
    // `release` has let go by the time it calls `popcli`.
    if (this.inner[0] === 'popcli' && !this.inner.includes('holding')) return false;
    // A lock that is held by nobody has been overwritten, and its user is not to blame.
    const holder = locks.holderOf(lock);
    return !locks.isHeld(lock) || (holder !== undefined && holder.id !== this.end.thread.id);
  }

  private async explainHeld(
    held: readonly Lock[],
    offence: LockOffence,
  ): Promise<Finding | undefined> {
    const tenures: Tenure[] = [];
    for (const lock of held) {
      const tenure = await readTenure(this.inquiry, lock);
      if (tenure && isDropped(tenure)) return leakFinding(tenure, this.notice);
      if (tenure) tenures.push(tenure);
    }
    return tenures.length > 0 ? stillHeldFinding(tenures[0], this.end, offence) : undefined;
  }

  private async explainSched(held: readonly Lock[]): Promise<Finding | undefined> {
    const { inquiry, cpu, end } = this;
    const others = held.filter((lock) => !isSchedulerLock(lock));
    if (others.length > 0) return this.explainHeld(others, 'sleep');
    if ((readNesting(inquiry, cpu) ?? 0) > 1) return explainExtraPush(inquiry, cpu, this.notice);
    const lock = inquiry.locks.globals.find(isSchedulerLock);
    const isMissing = lock && held.length === 0 && this.crash.summary.includes(lock.name);
    return isMissing ? explainStrayRelease(inquiry, lock, end) : undefined;
  }

  private async explainInterrupts(
    held: readonly Lock[],
    released?: Lock,
  ): Promise<Finding | undefined> {
    const { inquiry, cpu, end, inner, notice } = this;
    const nesting = readNesting(inquiry, cpu) ?? 0;
    const isOwnPop = inner[0] === 'popcli' && calleeOf(end.frames, end.depth) === 'popcli';
    if (isOwnPop && held.length === 0 && nesting <= 0) return extraPopFinding(end);
    if (nesting < Math.max(held.length, 1) && (held.length > 0 || inner[0] === 'popcli')) {
      const lock = held.at(0) ?? released;
      const taken = lock && (await findTaking(inquiry, lock));
      const finding = taken && (await explainExtraPop(inquiry, cpu, taken.position, notice));
      if (finding) return finding;
    }
    // Without a lock, `mycpu` was just called with interrupts on, as its panic says.
    return this.explainHeld(held, 'interrupts');
  }

  private async explainNoBuffers(): Promise<Finding | undefined> {
    const { inquiry } = this;
    const { locks } = inquiry;
    const held = locks.globals.filter(
      (lock) => lock.kind === 'sleep' && lock.owner?.type.tag === 'buf' && locks.isHeld(lock),
    );
    for (const lock of held.slice(0, BUFFERS_LOOKED_AT)) {
      const tenure = await readTenure(inquiry, lock);
      if (tenure && isDropped(tenure)) return leakFinding(tenure, this.notice);
    }
    return undefined;
  }
}

export async function explainPanic(inquiry: LockInquiry, crash: Crash): Promise<Finding[]> {
  const { cpu } = crash.thread;
  if (!cpu || crash.kind !== 'panic' || crash.frames.length < 2) return [];
  const finding = await new PanicInquiry(inquiry, crash, cpu).explain();
  return finding ? [finding] : [];
}
