/** Picks the taking and releasing of locks out of the kernel's trace. */

import {
  type Address,
  PAGE_BYTES,
  type TraceBatch,
  TraceField,
  TraceFlag,
  TraceHeader,
  TraceKind,
} from '../../../../emulator';
import { type Guest, identityOf, type KernelLocks, lockWordOf, meansHeld } from '../../../guest';
import { HeldLocks, type LockListener } from './held-locks';
import { TracedLock } from './traced-lock';

const PAGE_SHIFT = Math.log2(PAGE_BYTES);
const OFFSET_MASK = PAGE_BYTES - 1;

/** The locks that a page of memory bears on. */
class LockPage {
  /** By the offset of its word, or of the member that says what its slot stands for. */
  readonly byOffset = new Array<TracedLock | undefined>(PAGE_BYTES).fill(undefined);
  readonly undeclared = new Set<TracedLock>();
}

export class LockTracer {
  private readonly pages: (LockPage | undefined)[];
  private readonly held: HeldLocks;

  constructor(
    { machine, symbols: { kernelOffset } }: Guest,
    locks: KernelLocks,
    private readonly listener: LockListener,
  ) {
    this.pages = new Array<LockPage | undefined>(machine.ramBytes / PAGE_BYTES).fill(undefined);
    this.held = new HeldLocks(machine.cpus.length, listener);
    for (const declared of locks.globals) {
      const lock = new TracedLock(lockWordOf(declared) - kernelOffset, declared);
      lock.isHeld = locks.isHeld(declared);
      this.place(lock, lock.address);
      const [identity, { owner }] = [identityOf(declared), declared];
      if (owner && identity) this.place(lock, owner.address + identity.offset - kernelOffset);
    }
  }

  read(batch: TraceBatch): void {
    const { words, end, cpu } = batch;
    const { pages } = this;
    let alarming = this.alarmingFlag(cpu);
    for (let at = 0; at < end; at += TraceField.Count) {
      const header = words[at];
      if (header & alarming) {
        this.held.sawInterruptsOn(cpu, batch.positionOf(at));
        alarming = 0;
      }
      const kind: TraceKind = header & TraceHeader.KindMask;
      if (kind === TraceKind.Read) continue;
      if (kind > TraceKind.Atomic) {
        this.readControl(batch, at, kind);
        alarming = this.alarmingFlag(cpu);
        continue;
      }
      const address = words[at + TraceField.Address];
      const page = pages[address >> PAGE_SHIFT];
      const lock = page?.byOffset[address & OFFSET_MASK];
      if (kind === TraceKind.Atomic) this.readAtomic(batch, at, lock);
      else if (header & TraceFlag.Range) {
        if (page?.undeclared.size) this.wipe(page, address, header >>> TraceHeader.LengthShift);
      } else if (lock) this.readWrite(batch, at, lock);
      if (lock !== undefined || kind === TraceKind.Atomic) alarming = this.alarmingFlag(cpu);
    }
  }

  /** The flag of a header that would be news, since the CPU holds a spinlock. Or 0. */
  private alarmingFlag(cpu: number): number {
    return this.held.needsInterruptsOff(cpu) ? TraceFlag.InterruptsEnabled : 0;
  }

  private readAtomic(batch: TraceBatch, at: number, known: TracedLock | undefined): void {
    const { words, cpu } = batch;
    const [value, old] = [words[at + TraceField.Value], words[at + TraceField.OldValue]];
    if (known?.sleeps) return this.readWrite(batch, at, known);
    if (known?.verdict === 'no lock' || (value === 0 && old === 0)) return;
    if (old === 0) {
      const lock = known ?? this.discover(words[at + TraceField.Address]);
      const position = batch.positionOf(at);
      this.held.take(lock, cpu, position);
      if (words[at] & TraceFlag.InterruptsEnabled) this.held.sawInterruptsOn(cpu, position);
    } else if (!known) return;
    else if (value === 0) this.held.release(known, cpu);
    else if (value === old) this.held.fail(known, cpu, batch.positionOf(at));
    else if (!known.declared) this.held.dismiss(known);
  }

  private readWrite(batch: TraceBatch, at: number, lock: TracedLock): void {
    const { words, cpu } = batch;
    const { declared, isHeld } = lock;
    if (words[at + TraceField.Address] !== lock.address) return lock.forgetOrder();
    const value = words[at + TraceField.Value];
    const looksHeld = declared ? meansHeld(declared, value) : value !== 0;
    if (isHeld && !looksHeld) {
      this.held.release(lock, cpu);
    } else if (!declared) {
      // A lock that is set while it is free is being initialised, and so is a new one.
      if (looksHeld) this.held.dismiss(lock);
      else if (lock.verdict !== 'no lock') this.remove(lock);
    } else if (lock.sleeps && !isHeld) {
      const position = batch.positionOf(at);
      if (looksHeld) this.held.take(lock, cpu, position);
      else if (this.held.hasBooted && !declared.mask)
        this.listener.onStrayRelease({ lock, cpu, position });
    }
  }

  private readControl(batch: TraceBatch, at: number, kind: TraceKind): void {
    const { words, cpu } = batch;
    const isUser = (words[at] & TraceFlag.User) !== 0;
    if (kind === TraceKind.StackSwitch) {
      const [from, to] = [words[at + TraceField.OldValue], words[at + TraceField.Address]];
      this.held.switchStack(cpu, from >>> 0, to >>> 0);
    } else if (kind === TraceKind.TrapReturn) this.held.leaveTrap(cpu, isUser);
    else if (kind !== TraceKind.PageTableSwitch) {
      if (kind === TraceKind.Interrupt) this.held.sawInterruptsOn(cpu, batch.positionOf(at));
      this.held.enterTrap(cpu, isUser, kind === TraceKind.Interrupt);
    }
  }

  private place(lock: TracedLock, address: Address): LockPage {
    const page = (this.pages[address >> PAGE_SHIFT] ??= new LockPage());
    page.byOffset[address & OFFSET_MASK] = lock;
    return page;
  }

  private discover(address: Address): TracedLock {
    const lock = new TracedLock(address);
    this.place(lock, address).undeclared.add(lock);
    return lock;
  }

  /** A page is filled when it is freed or handed out, and its locks are then no more. */
  private wipe(page: LockPage, start: Address, length: number): void {
    for (const lock of page.undeclared) {
      if (lock.address >= start && lock.address < start + length) this.remove(lock);
    }
  }

  private remove(lock: TracedLock): void {
    this.held.dismiss(lock);
    const page = this.pages[lock.address >> PAGE_SHIFT];
    if (!page) return;
    page.undeclared.delete(lock);
    page.byOffset[lock.address & OFFSET_MASK] = undefined;
  }
}
