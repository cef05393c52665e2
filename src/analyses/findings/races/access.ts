/** What is remembered of one access, packed into words and unpacked. */

import type { Address } from '../../../../emulator';

export const enum AccessField {
  /** A double, over two words. */
  Position,
  /** Zero in a record that holds no access. */
  Flags = 2,
  ProgramCounter,
  /** `KernelActivity.id`. */
  Activity,
  /** The physical address of the innermost spinlock held, or 0. */
  Lock,
  /** These two are `KernelActivity`'s signatures. */
  Locks,
  Claims,
  Count,
}

export const enum AccessFlag {
  /** A bit for each byte of the word that was touched. */
  Bytes = 0xf,
  CpuShift = 4,
  Cpu = 0xf << CpuShift,
  Write = 1 << 8,
  /** A write by an activity that had just read the word. */
  Update = 1 << 9,
  WritesZero = 1 << 10,
  /** A write to a word that held zero, or had not been seen written. */
  Initialises = 1 << 11,
  InterruptsEnabled = 1 << 12,
  /** To the running process's own `struct proc`. */
  Own = 1 << 13,
  /** The CPU had no process. */
  NoProcess = 1 << 14,
  /** The trace began too lately to know which locks were held. */
  LocksUnknown = 1 << 15,
}

export interface WordAccess {
  readonly position: number;
  readonly cpu: number;
  readonly pc: Address;
  readonly thread: number;
  readonly inHandler: boolean;
  /** The physical address of the innermost spinlock held, or 0. */
  readonly lock: Address;
  readonly holdsLock: boolean;
  /** The signature of its spinlocks and claims. */
  readonly guards: number;
  readonly writes: boolean;
  readonly updates: boolean;
  readonly writesZero: boolean;
  readonly initialises: boolean;
  readonly interruptsEnabled: boolean;
  readonly isOwn: boolean;
  readonly isIdle: boolean;
}

/** Two accesses by different threads to the same bytes, of which at least one writes. */
export interface Conflict {
  /** Physical. */
  readonly address: Address;
  readonly earlier: WordAccess;
  readonly later: WordAccess;
}

export function cpuOf(flags: number): number {
  return (flags & AccessFlag.Cpu) >> AccessFlag.CpuShift;
}

export function unpackAccess(words: Int32Array, record: number, position: number): WordAccess {
  const flags = words[record + AccessField.Flags];
  const activity = words[record + AccessField.Activity];
  const lock = words[record + AccessField.Lock];
  const inHandler = (activity & 1) !== 0;
  return {
    position,
    cpu: cpuOf(flags),
    pc: words[record + AccessField.ProgramCounter] >>> 0,
    thread: activity >> 1,
    inHandler,
    lock,
    holdsLock: lock !== 0,
    guards: words[record + AccessField.Locks] | words[record + AccessField.Claims],
    writes: (flags & AccessFlag.Write) !== 0,
    updates: (flags & AccessFlag.Update) !== 0,
    writesZero: (flags & AccessFlag.WritesZero) !== 0,
    initialises: (flags & AccessFlag.Initialises) !== 0,
    interruptsEnabled: (flags & AccessFlag.InterruptsEnabled) !== 0,
    isOwn: (flags & AccessFlag.Own) !== 0,
    isIdle: (flags & AccessFlag.NoProcess) !== 0 && !inHandler,
  };
}
