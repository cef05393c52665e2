/** Compares each access with the last ones to its word. This runs some 10^8 times in `usertests`. */

import type { Address } from '../../../../emulator';
import { AccessField, AccessFlag, type Conflict, cpuOf, unpackAccess } from './access';
import type { KernelActivity } from './activities';
import { CellField, type ShadowMemory } from './shadow-memory';
import type { VectorClocks } from './vector-clocks';

export interface ConflictListener {
  /** Nothing ordered the two in this run. True if it turns out that they order each other. */
  unordered(conflict: Conflict): boolean;
  /** They were ordered in this run, but no spinlock of theirs saw to that. */
  unguarded(conflict: Conflict): void;
}

export class AccessChecker {
  /** The access being checked. They are fields so that the calls stay small enough to inline. */
  position = 0;
  pc = 0;
  private readonly words: Int32Array;
  private readonly positions: Float64Array;
  private readonly scratch = new Int32Array(AccessField.Count);

  constructor(
    shadow: ShadowMemory,
    private readonly clocks: VectorClocks,
    private readonly listener: ConflictListener,
  ) {
    ({ words: this.words, positions: this.positions } = shadow);
  }

  read(address: Address, cell: number, flags: number, activity: KernelActivity): void {
    const { words, positions } = this;
    const written = words[cell + AccessField.Flags];
    if (written & flags & AccessFlag.Bytes && !this.isOrdered(cell, flags))
      this.reportUnordered(address, cell, flags, activity);

    let record = cell + CellField.Read;
    if (words[record + AccessField.Activity] !== activity.id) {
      const other = cell + CellField.OtherRead;
      const isMine = words[other + AccessField.Activity] === activity.id;
      if (isMine || positions[other >> 1] < positions[record >> 1]) record = other;
    }
    this.pack(words, record, flags, activity);
    positions[record >> 1] = this.position;
  }

  /** True if it initialises the word. */
  write(address: Address, cell: number, given: number, activity: KernelActivity): boolean {
    const { words } = this;
    const read = cell + CellField.Read;
    const otherRead = cell + CellField.OtherRead;
    const written = words[cell + AccessField.Flags];
    const initialises = written === 0 || (written & AccessFlag.WritesZero) !== 0;
    let flags = given | AccessFlag.Write | (initialises ? AccessFlag.Initialises : 0);
    if (this.isFresh(read, activity) || this.isFresh(otherRead, activity))
      flags |= AccessFlag.Update;

    for (let record = cell; record <= otherRead; record += AccessField.Count) {
      if ((words[record + AccessField.Flags] & flags & AccessFlag.Bytes) === 0) continue;
      if (!this.isOrdered(record, flags)) this.reportUnordered(address, record, flags, activity);
      else if (flags & AccessFlag.Update && !this.isGuarded(record, flags, activity))
        this.listener.unguarded(this.conflictWith(address, record, flags, activity));
    }
    words[read + AccessField.Flags] = words[otherRead + AccessField.Flags] = 0;
    this.pack(words, cell, flags, activity);
    this.positions[cell >> 1] = this.position;
    return initialises;
  }

  private isOrdered(record: number, flags: number): boolean {
    const other = cpuOf(this.words[record + AccessField.Flags]);
    return this.clocks.hasSeen(cpuOf(flags), other, this.positions[record >> 1]);
  }

  /** Whether the activity made this read since it entered the kernel. */
  private isFresh(record: number, activity: KernelActivity): boolean {
    return (
      this.words[record + AccessField.Activity] === activity.id &&
      this.words[record + AccessField.Flags] !== 0 &&
      this.positions[record >> 1] >= activity.since
    );
  }

  private isGuarded(record: number, flags: number, activity: KernelActivity): boolean {
    const { words } = this;
    const earlier = words[record + AccessField.Flags];
    const either = earlier | flags;
    return (
      words[record + AccessField.Activity] === activity.id ||
      (words[record + AccessField.Locks] & activity.locks) !== 0 ||
      (either & AccessFlag.LocksUnknown) !== 0 ||
      // With interrupts off, a CPU keeps out its own handlers and every other thread of its own.
      ((either & AccessFlag.InterruptsEnabled) === 0 && cpuOf(earlier) === cpuOf(flags))
    );
  }

  private reportUnordered(
    address: Address,
    record: number,
    flags: number,
    by: KernelActivity,
  ): void {
    const conflict = this.conflictWith(address, record, flags, by);
    const { earlier, later } = conflict;
    if (this.listener.unordered(conflict) && earlier.writes)
      this.clocks.release(earlier.cpu, later.cpu, this.position);
  }

  private conflictWith(
    address: Address,
    record: number,
    flags: number,
    by: KernelActivity,
  ): Conflict {
    const shared = this.words[record + AccessField.Flags] & flags & AccessFlag.Bytes;
    this.pack(this.scratch, 0, flags, by);
    return {
      address: (address & ~3) + Math.log2(shared & -shared),
      earlier: unpackAccess(this.words, record, this.positions[record >> 1]),
      later: unpackAccess(this.scratch, 0, this.position),
    };
  }

  private pack(words: Int32Array, record: number, flags: number, activity: KernelActivity): void {
    words[record + AccessField.Flags] = flags;
    words[record + AccessField.ProgramCounter] = this.pc;
    words[record + AccessField.Activity] = activity.id;
    words[record + AccessField.Lock] = activity.lock;
    words[record + AccessField.Locks] = activity.locks;
    words[record + AccessField.Claims] = activity.claims;
  }
}
