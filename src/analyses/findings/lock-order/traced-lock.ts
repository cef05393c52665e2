import type { Address } from '../../../../emulator';
import { identityOf, type Lock, lockClassOf } from '../../../guest';
import type { CpuPosition } from '../locks/sighting';

/** A step that took a lock, or tried to. */
export interface Acquisition extends CpuPosition {
  readonly lock: TracedLock;
}

/** One time that a lock was wanted while another was held. */
export interface Nesting {
  readonly outer: Acquisition;
  readonly inner: Acquisition;
  /** The classes of all that were held. Two nestings that share one cannot happen at once. */
  readonly guards: readonly string[];
}

/** One time that a spinlock was held with interrupts on. */
export interface Exposure {
  readonly taken: Acquisition;
  /** The first step that showed them to be on. */
  readonly seen: CpuPosition;
}

/** A lock of the kernel, or any word that an atomic instruction has changed from zero. */
export class TracedLock {
  /** A word is known for a lock once it has been released by its taker, or spun for. */
  verdict: 'lock' | 'no lock' | undefined;
  isHeld = false;
  /** The list of held locks that it is on. It is on none if its taking was not seen. */
  holder: TracedLock[] | undefined;
  /** Where it was last taken. */
  position = 0;
  cpu = 0;
  failedAttempts = 0;
  /** The locks that have been wanted while it was held, and those held while it was wanted. */
  readonly inner = new Map<TracedLock, Nesting[]>();
  readonly outer = new Set<TracedLock>();
  inInterrupt?: Acquisition;
  withInterruptsOn?: Exposure;
  readonly sleeps: boolean;
  /** The same for all slots of a table that reuses them, whose order no address can tell. */
  readonly className: string;

  constructor(
    /** Of its word, in physical memory. */
    readonly address: Address,
    readonly declared?: Lock,
  ) {
    this.verdict = declared && 'lock';
    this.sleeps = declared?.kind === 'sleep';
    const isInSlot = declared && identityOf(declared);
    this.className = isInSlot ? lockClassOf(declared) : (declared?.name ?? String(address));
  }

  get acquisition(): Acquisition {
    return { lock: this, position: this.position, cpu: this.cpu };
  }

  /** For when its memory, or its slot, is put to a new use. */
  forgetOrder(): void {
    for (const lock of this.inner.keys()) lock.outer.delete(this);
    for (const lock of this.outer) lock.inner.delete(this);
    this.inner.clear();
    this.outer.clear();
  }
}
