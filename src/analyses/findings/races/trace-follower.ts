/** Sorts the kernel's trace into synchronisation, changes of thread, and accesses to check. */

import {
  type Address,
  PAGE_BYTES,
  type TraceBatch,
  TraceField,
  TraceFlag,
  TraceHeader,
  TraceKind,
} from '../../../../emulator';
import { CodeRole, type CodeRoles, type Guest } from '../../../guest';
import type { Range } from '../../../symbols';
import { AccessFlag, cpuOf } from './access';
import { AccessChecker, type ConflictListener } from './access-checker';
import { Activities, type KernelActivity } from './activities';
import type { Ownership } from './ownership';
import { CellField, NO_CELL, ShadowMemory } from './shadow-memory';
import { VectorClocks } from './vector-clocks';

export class TraceFollower {
  /**
   * Until a program runs, the kernel sets itself up without locks and starts the other CPUs with
   * flags. What it does before that is not checked.
   */
  private isBooted = false;
  /** By CPU: `LocksUnknown` until it is seen with interrupts on, and so with no spinlock. */
  private readonly doubts: Int32Array;
  private readonly activities: Activities;
  private readonly clocks: VectorClocks;
  private readonly shadow: ShadowMemory;
  private readonly checker: AccessChecker;

  constructor(
    { machine }: Guest,
    /** The kernel's static data, as physical addresses. */
    data: Range,
    private readonly roles: CodeRoles,
    private readonly ownership: Ownership,
    listener: ConflictListener,
  ) {
    const cpus = machine.cpus.length;
    this.doubts = new Int32Array(cpus).fill(AccessFlag.LocksUnknown);
    this.activities = new Activities(cpus);
    this.clocks = new VectorClocks(cpus);
    this.shadow = new ShadowMemory(machine.ramBytes, data);
    this.checker = new AccessChecker(this.shadow, this.clocks, listener);
  }

  follow(batch: TraceBatch): void {
    const { words, end } = batch;
    for (let at = 0; at < end; at += TraceField.Count) {
      const kind: TraceKind = words[at] & TraceHeader.KindMask;
      if (kind < TraceKind.Atomic) {
        if (this.isBooted) this.access(batch, at, kind);
        else if (kind === TraceKind.Write) this.noteWrite(batch, at);
      } else if (kind !== TraceKind.Atomic) this.control(batch, at, kind);
      else if (this.isBooted) this.atomic(batch, at);
    }
  }

  private access(batch: TraceBatch, at: number, kind: TraceKind): void {
    const { words, cpu } = batch;
    const { shadow, checker } = this;
    const header = words[at];
    const start = words[at + TraceField.Address];
    const length = header >>> TraceHeader.LengthShift;
    const activity = this.activities.running[cpu];
    if (length === PAGE_BYTES && header & TraceFlag.Fill) shadow.recycle(start);
    let cell = shadow.cellFor(start, activity.thread);
    if (cell === NO_CELL) return;

    if (header & TraceFlag.InterruptsEnabled) this.doubts[cpu] = 0;
    let flags = (cpu << AccessFlag.CpuShift) | this.doubts[cpu];
    if (header & TraceFlag.InterruptsEnabled) flags |= AccessFlag.InterruptsEnabled;
    if (!this.ownership.hasProcess(cpu)) flags |= AccessFlag.NoProcess;
    if (kind === TraceKind.Update) flags |= AccessFlag.Update;
    if (kind !== TraceKind.Read) {
      const hasValue = !(header & TraceFlag.Range) || header & TraceFlag.Fill;
      if (hasValue && words[at + TraceField.Value] === 0) flags |= AccessFlag.WritesZero;
      this.noteWrite(batch, at);
    }
    checker.position = batch.positionOf(at);
    checker.pc = words[at + TraceField.ProgramCounter];

    const end = start + length;
    for (let address = start; address < end; address = (address | 3) + 1) {
      const bytes = (-1 << (address & 3)) & ~(-1 << Math.min(end - (address & ~3), 4));
      const isOwn = this.ownership.isOwn(cpu, address);
      if (shadow.words[cell + CellField.Clock] !== 0)
        this.accessAtomicWord(address, cell, flags, kind);
      else if (kind !== TraceKind.Read)
        this.write(address, cell, flags | bytes | (isOwn ? AccessFlag.Own : 0), activity);
      // A process may read its own fields without a lock.
      else if (!isOwn) checker.read(address, cell, flags | bytes, activity);
      cell += CellField.Count;
    }
  }

  private noteWrite({ words, cpu }: TraceBatch, at: number): void {
    this.ownership.noteWrite(cpu, words[at + TraceField.Address], words[at + TraceField.Value]);
  }

  /**
   * A lock that is not a spinlock is taken by a write under one, or with interrupts off. It is made
   * by code that can wait, or else turns a word from or to zero.
   */
  private write(address: Address, cell: number, flags: number, activity: KernelActivity): void {
    const initialises = this.checker.write(address, cell, flags, activity);
    const isExclusive =
      activity.locks !== 0 || !(flags & AccessFlag.InterruptsEnabled || activity.interrupted);
    if (!isExclusive) return;
    const role = this.roles.at(this.checker.pc >>> 0);
    if (role === CodeRole.Spinlock) return;
    if (role === CodeRole.Waits || initialises || flags & AccessFlag.WritesZero)
      activity.claim(address);
  }

  /** Once a word has been accessed atomically, a plain load acquires it and a store releases it. */
  private accessAtomicWord(address: Address, cell: number, flags: number, kind: TraceKind): void {
    const cpu = cpuOf(flags);
    const clock = this.shadow.words[cell + CellField.Clock];
    if (kind !== TraceKind.Write) this.clocks.acquire(cpu, clock);
    if (kind === TraceKind.Read) return;
    this.clocks.release(cpu, clock, this.checker.position);
    this.giveBack(cpu, address, cell, (flags & AccessFlag.WritesZero) !== 0);
  }

  private atomic(batch: TraceBatch, at: number): void {
    const { words, cpu } = batch;
    const { shadow, clocks } = this;
    const address = words[at + TraceField.Address];
    const position = batch.positionOf(at);
    const cell = shadow.sharedCellFor(address);
    const clock = (shadow.words[cell + CellField.Clock] ||= clocks.clockFor(address, position));
    clocks.acquire(cpu, clock);
    const old = words[at + TraceField.OldValue];
    const value = words[at + TraceField.Value];
    if (old === value) return;

    clocks.release(cpu, clock, position);
    if (this.giveBack(cpu, address, cell, value === 0)) return;
    const activity = this.activities.running[cpu];
    const isLock =
      shadow.words[cell + CellField.IsLock] !== 0 ||
      this.roles.at(words[at + TraceField.ProgramCounter] >>> 0) === CodeRole.Spinlock;
    if (old === 0) activity.take(address, isLock);
    else activity.claim(address);
  }

  /** False if the CPU did not hold the word. What it leaves other than zero is still a claim. */
  private giveBack(cpu: number, address: Address, cell: number, isZero: boolean): boolean {
    const activity = this.activities.running[cpu];
    if (!activity.drop(address)) return false;
    if (isZero) this.shadow.words[cell + CellField.IsLock] = 1;
    else activity.claim(address);
    return true;
  }

  private control(batch: TraceBatch, at: number, kind: TraceKind): void {
    const { words, cpu } = batch;
    const { activities } = this;
    const isUser = (words[at] & TraceFlag.User) !== 0;
    if (isUser) {
      this.isBooted = true;
      this.doubts[cpu] = 0;
    }
    if (kind === TraceKind.Interrupt) activities.interrupt(cpu, isUser, batch.positionOf(at));
    else if (kind === TraceKind.SystemCall || kind === TraceKind.Exception)
      activities.trap(cpu, isUser, batch.positionOf(at));
    else if (kind === TraceKind.TrapReturn) activities.returnFromTrap(cpu);
    else if (kind === TraceKind.StackSwitch) {
      const from = words[at + TraceField.OldValue] >>> 0;
      activities.switchStack(cpu, from, words[at + TraceField.Address] >>> 0);
    }
  }
}
