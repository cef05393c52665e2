/** Keeps the locks that each thread holds, and notes the order in which it takes them. */

import { type Address, PAGE_BYTES } from '../../../../emulator';
import { addNesting, findCycle, isKnown } from './order-graph';
import type { Acquisition, Exposure, Nesting, TracedLock } from './traced-lock';

export interface LockListener {
  onCycle(cycle: readonly Nesting[]): void;
  onInterruptible(inInterrupt: Acquisition, withInterruptsOn: Exposure): void;
  /** A process has gone back to user mode with a sleep lock. */
  onKept(lock: TracedLock): void;
  /** A sleep lock that was free has been marked free again. */
  onStrayRelease(step: Acquisition): void;
}

/** A thread's state, which it takes along when it leaves a CPU. */
class ThreadLocks {
  readonly held: TracedLock[] = [];
  /** The traps from the kernel that it is in, each with how many locks were held when it came. */
  readonly traps: { readonly heldBefore: number; readonly isInterrupt: boolean }[] = [];

  get inInterrupt(): boolean {
    return this.traps.at(-1)?.isInterrupt ?? false;
  }
}

/** One that fails this often in a row is spinning, and not just trying. */
const SPINNING_ATTEMPTS = 3;

export class HeldLocks {
  /** Until the first process runs, the kernel sets things up alone, in any order that it likes. */
  hasBooted = false;
  private readonly running: ThreadLocks[];
  /** By the page of the stack that they left. */
  private readonly parked = new Map<number, ThreadLocks>();
  private readonly spare: ThreadLocks[] = [];

  constructor(
    cpus: number,
    private readonly listener: LockListener,
  ) {
    this.running = Array.from({ length: cpus }, () => new ThreadLocks());
  }

  take(lock: TracedLock, cpu: number, position: number): void {
    const { held, inInterrupt } = this.running[cpu];
    this.drop(lock);
    lock.isHeld = true;
    lock.position = position;
    lock.cpu = cpu;
    lock.failedAttempts = 0;
    if (held.length > 0) this.nest(lock, cpu, position);
    lock.holder = held;
    held.push(lock);
    if (inInterrupt && !lock.inInterrupt && !lock.sleeps) {
      lock.inInterrupt = lock.acquisition;
      this.checkInterrupts(lock);
    }
  }

  /** A CPU that deadlocks never gets its second lock, so the wish has to count. */
  fail(lock: TracedLock, cpu: number, position: number): void {
    if (++lock.failedAttempts !== SPINNING_ATTEMPTS) return;
    this.confirm(lock);
    this.nest(lock, cpu, position);
    if (lock.inInterrupt || !this.running[cpu].inInterrupt) return;
    lock.inInterrupt = { lock, cpu, position };
    this.checkInterrupts(lock);
  }

  release(lock: TracedLock, cpu: number): void {
    if (lock.holder === this.running[cpu].held) this.confirm(lock);
    else if (lock.holder && !lock.declared) this.dismiss(lock);
    lock.isHeld = false;
    this.drop(lock);
  }

  /** Whether the CPU holds a spinlock that has not yet been seen held with interrupts on. */
  needsInterruptsOff(cpu: number): boolean {
    for (const lock of this.running[cpu].held)
      if (!lock.sleeps && !lock.withInterruptsOn) return true;
    return false;
  }

  sawInterruptsOn(cpu: number, position: number): void {
    for (const lock of this.running[cpu].held) {
      if (lock.sleeps || lock.withInterruptsOn || !this.hasBooted) continue;
      lock.withInterruptsOn = { taken: lock.acquisition, seen: { cpu, position } };
      this.checkInterrupts(lock);
    }
  }

  /** For a word that has turned out to be a counter, a state or a signal. */
  dismiss(lock: TracedLock): void {
    lock.verdict = 'no lock';
    lock.isHeld = false;
    lock.forgetOrder();
    this.drop(lock);
  }

  /** A handler that interrupts a program is not counted: it may do what it would not dare otherwise. */
  enterTrap(cpu: number, fromUser: boolean, isInterrupt: boolean): void {
    this.hasBooted ||= fromUser;
    if (fromUser) return;
    const { held, traps } = this.running[cpu];
    traps.push({ heldBefore: held.length, isInterrupt });
  }

  leaveTrap(cpu: number, toUser: boolean): void {
    const { held, traps } = this.running[cpu];
    traps.pop();
    if (!toUser) return;
    this.hasBooted = true;
    while (traps.length > 0) traps.pop();
    for (let lock; (lock = held.pop());) {
      lock.holder = undefined;
      if (lock.sleeps) this.listener.onKept(lock);
    }
  }

  /** The kernel's own spinlocks stay with the CPU, as `ptable.lock` does. Others go with the thread. */
  switchStack(cpu: number, from: Address, to: Address): void {
    const [oldPage, newPage] = [Math.floor(from / PAGE_BYTES), Math.floor(to / PAGE_BYTES)];
    if (oldPage === newPage) return;
    const leaving = this.running[cpu];
    const coming = this.parked.get(newPage) ?? this.spare.pop() ?? new ThreadLocks();
    this.parked.delete(newPage);
    for (let index = 0; index < leaving.held.length; index++) {
      const lock = leaving.held[index];
      if (lock.declared?.kind !== 'spin' || lock.withInterruptsOn) continue;
      this.drop(lock);
      (lock.holder = coming.held).push(lock);
      index--;
    }
    if (leaving.held.length + leaving.traps.length > 0) this.parked.set(oldPage, leaving);
    else this.spare.push(leaving);
    this.running[cpu] = coming;
  }

  private nest(lock: TracedLock, cpu: number, position: number): void {
    if (!this.hasBooted) return;
    const { held, traps } = this.running[cpu];
    // What a trap finds held is no choice of its handler's, which may only be on its way to a panic.
    for (let index = traps.at(-1)?.heldBefore ?? 0; index < held.length; index++) {
      const outer = held[index];
      // Nobody may sleep with a spinlock, so a cycle has locks of one kind.
      if (outer.sleeps !== lock.sleeps || outer.className === lock.className) continue;
      if (isKnown(outer, lock, held)) continue;
      const nesting = {
        outer: outer.acquisition,
        inner: { lock, cpu, position },
        guards: [...new Set([outer, ...held].map(({ className }) => className))],
      };
      addNesting(nesting);
      this.checkCycle(nesting);
    }
  }

  private drop(lock: TracedLock): void {
    const { holder } = lock;
    if (holder === undefined) return;
    if (holder[holder.length - 1] === lock) holder.pop();
    else holder.splice(holder.indexOf(lock), 1);
    lock.holder = undefined;
  }

  private confirm(lock: TracedLock): void {
    if (lock.verdict !== undefined) return;
    lock.verdict = 'lock';
    for (const nestings of lock.inner.values()) for (const each of nestings) this.checkCycle(each);
    this.checkInterrupts(lock);
  }

  private checkCycle(nesting: Nesting): void {
    const cycle = findCycle(nesting);
    if (cycle) this.listener.onCycle(cycle);
  }

  private checkInterrupts({ verdict, inInterrupt, withInterruptsOn }: TracedLock): void {
    if (verdict === 'lock' && inInterrupt && withInterruptsOn) {
      this.listener.onInterruptible(inInterrupt, withInterruptsOn);
    }
  }
}
