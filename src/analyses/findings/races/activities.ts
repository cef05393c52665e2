/** Follows who runs on each CPU, and what keeps others away from its data. */

import { type Address, PAGE_BYTES } from '../../../../emulator';

const EVERY_BIT = -1;
const GOLDEN_RATIO = 0x9e3779b1;

/** A set of words is kept as one bit for each. Two words with one bit can only hide a race. */
export function signatureOf(address: Address): number {
  return 1 << (Math.imul(address >> 2, GOLDEN_RATIO) >>> 27);
}

/** A thread in the kernel, or an interrupt handler on top of one. */
export class KernelActivity {
  /** Twice its thread's number, plus 1 for a handler. */
  readonly id: number;
  /** The position at which it last entered the kernel. */
  since = 0;
  /**
   * The words that it has atomically changed from zero, and not changed again: its spinlocks. One
   * that could as well be a count or a state is negated.
   */
  private readonly held: Address[] = [];
  /** The innermost that is sure to be a lock or 0, and the signature of all. */
  lock = 0;
  locks = 0;
  /**
   * The signature of the words with which it may have claimed something since it entered: a sleep
   * lock, a busy flag, a semaphore, a slot. A thread that is met in mid-call may have any.
   */
  claims = EVERY_BIT;
  /** How many exceptions it is handling. */
  exceptions = 0;
  handler?: KernelActivity;

  constructor(
    readonly thread: number,
    readonly interrupted?: KernelActivity,
  ) {
    this.id = 2 * thread + (interrupted ? 1 : 0);
  }

  enter(position: number): this {
    this.since = position;
    this.claims = this.exceptions = 0;
    this.held.length = 0;
    this.locksChanged();
    return this;
  }

  claim(address: Address): void {
    this.claims |= signatureOf(address);
  }

  take(address: Address, isSure: boolean): void {
    this.held.push(isSure ? address : -address);
    if (isSure) this.lock = address;
    this.locks |= signatureOf(address);
  }

  /** False if it did not hold that word. */
  drop(address: Address): boolean {
    const { held } = this;
    let index = held.length - 1;
    while (index >= 0 && Math.abs(held[index]) !== address) index--;
    if (index < 0) return false;
    for (let i = index + 1; i < held.length; i++) held[i - 1] = held[i];
    held.pop();
    this.locksChanged();
    return true;
  }

  private locksChanged(): void {
    this.lock = this.locks = 0;
    for (const address of this.held) {
      if (address > 0) this.lock = address;
      this.locks |= signatureOf(Math.abs(address));
    }
  }
}

/** Threads are told apart by their stacks, which needs no knowledge of a kernel's structs. */
export class Activities {
  /** By CPU. */
  readonly running: KernelActivity[];
  /** By the stack pointer that each will resume with. */
  private readonly suspended = new Map<Address, KernelActivity>();
  private threads = 0;

  constructor(cpus: number) {
    this.running = Array.from({ length: cpus }, () => new KernelActivity(++this.threads));
  }

  interrupt(cpu: number, fromUser: boolean, position: number): void {
    if (fromUser) this.enterFromUser(cpu, position);
    const current = this.running[cpu];
    current.handler ??= new KernelActivity(current.thread, current);
    this.running[cpu] = current.handler.enter(position);
  }

  /** For a system call or an exception, which a thread handles itself. */
  trap(cpu: number, fromUser: boolean, position: number): void {
    if (fromUser) this.enterFromUser(cpu, position);
    else this.running[cpu].exceptions++;
  }

  returnFromTrap(cpu: number): void {
    const current = this.running[cpu];
    if (current.exceptions > 0) current.exceptions--;
    else this.running[cpu] = current.interrupted ?? current;
  }

  switchStack(cpu: number, from: Address, to: Address): void {
    if (Math.floor(from / PAGE_BYTES) === Math.floor(to / PAGE_BYTES)) return;
    const last = this.running[cpu];
    const next = this.suspended.get(to) ?? new KernelActivity(++this.threads);
    this.suspended.delete(to);
    this.suspended.set(from, last);
    this.running[cpu] = next;

    // One side of a switch takes the scheduler's lock, last of all, and the other releases it.
    const { lock } = last;
    if (lock === 0) return;
    last.drop(lock);
    next.take(lock, true);
  }

  private enterFromUser(cpu: number, position: number): void {
    let current = this.running[cpu];
    while (current.interrupted) current = current.interrupted;
    this.running[cpu] = current.enter(position);
  }
}
