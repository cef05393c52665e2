import { type Address, type Cpu } from '../../../emulator';
import { readUnsigned } from '../../arch';
import { type Image, type Member, memberOf, type RecordType, resolve, sizeOf } from '../../symbols';
import { pathsTo } from '../data-paths';
import type { Guest } from '../guest';
import { findCpus, type StructArray } from '../kernel-layout';
import { type Frame, stackOf } from '../stack';
import { UnknownLayout } from '../struct-members';
import { type Thread, threadIdOfPid } from '../threads';
import { identityOf, type Lock, meansHeld } from './lock';
import { takesLock } from './lock-functions';
import { LockTypes } from './lock-types';
import { pointerArgument } from './pointer-argument';

/** What students call the things that these structs stand for. */
const OWNERS: Readonly<Partial<Record<string, string>>> = { inode: 'inode', buf: 'disk block' };

const models = new WeakMap<Guest, KernelLocks | string>();

/** The kernel's locks, or why they cannot be read, as in "the kernel has no…". Reads DWARF. */
export function readLocks(guest: Guest): KernelLocks | string {
  let model = models.get(guest);
  if (model === undefined) {
    try {
      model = new KernelLocks(guest);
    } catch (error) {
      if (!(error instanceof UnknownLayout)) throw error;
      model = `the kernel's locks are not recognised: ${error.message}`;
    }
    models.set(guest, model);
  }
  return model;
}

/** Spinlocks, sleep locks and busy flags. Every call reads their state afresh. */
export class KernelLocks {
  /** Those in global variables. */
  readonly globals: readonly Lock[];
  private readonly types: LockTypes;
  private readonly cpus: StructArray;
  private readonly kernel: Image;
  private readonly byAddress: ReadonlyMap<Address, Lock>;
  /** The pointers in global variables that may lead to locks on the heap. */
  private readonly roots: [Address, RecordType][] = [];

  constructor(private readonly guest: Guest) {
    const { kernel } = guest.symbols;
    if (!kernel?.hasDebugInfo) throw new UnknownLayout('it has no debug information');
    this.kernel = kernel;
    this.types = new LockTypes(kernel);
    this.cpus = findCpus(kernel);
    // Only the linker's symbols list the statics of functions too.
    this.globals = kernel.symbols.placed
      .flatMap(({ kind, start }) => (kind === 'object' ? pathsTo(guest, start).slice(0, 1) : []))
      .flatMap((variable) => this.types.locksIn(variable, (...root) => this.roots.push(root)));
    if (!this.globals.some(({ kind }) => kind === 'spin')) {
      throw new UnknownLayout('it has no struct spinlock with a member "locked"');
    }
    // A sleep lock can begin with its own spinlock, and then the address means the sleep lock.
    this.byAddress = new Map(this.globals.toReversed().map((lock) => [lock.address, lock]));
  }

  /** The globals, and those on the heap that pointers lead to now, as to a pipe's. */
  all(): Lock[] {
    const locks = [...this.globals];
    const pointers = [...this.roots];
    const seen = new Set<Address>();
    for (const [pointer, type] of pointers) {
      const address = this.readWord(pointer);
      if (seen.has(address) || !this.isOnHeap(address)) continue;
      seen.add(address);
      const object = { type, address, name: type.tag ?? 'struct', onHeap: true };
      locks.push(...this.types.locksIn(object, (...further) => pointers.push(further)));
    }
    return locks;
  }

  /** What the lock's word holds. */
  readWordOf(lock: Lock): number {
    return this.read(lock.address, lock.word);
  }

  /** A pointer may be left to a freed page, whose junk is no sign of a held lock. */
  isHeld(lock: Lock): boolean {
    const value = this.readWordOf(lock);
    return lock.onHeap && lock.word !== lock.holder ? value === 1 : meansHeld(lock, value);
  }

  /** The CPU that holds a spinlock. It signs its name a few instructions after it has won. */
  cpuHolding(lock: Lock): Cpu | undefined {
    if (lock.kind !== 'spin' || !lock.holder || !this.isHeld(lock)) return undefined;
    const { address, stride } = this.cpus;
    return this.guest.machine.cpus[(this.read(lock.address, lock.holder) - address) / stride];
  }

  /** Undefined also if the lock does not say, as a busy flag does not, or the process is gone. */
  holderOf(lock: Lock): Thread | undefined {
    const { guest } = this;
    if (lock.kind === 'spin') {
      const cpu = this.cpuHolding(lock);
      return cpu && guest.threadOn(cpu);
    }
    if (!lock.holder || !this.isHeld(lock)) return undefined;
    const value = this.read(lock.address, lock.holder);
    const isPointer = resolve(lock.holder.type).kind === 'pointer';
    const pid = isPointer ? guest.processes?.at(value)?.pid : value;
    return pid ? guest.thread(threadIdOfPid(pid)) : undefined;
  }

  /** The spinlocks of the CPU that it is on, and its sleep locks. */
  heldBy(thread: Thread): Lock[] {
    return this.all().filter((lock) => this.holderOf(lock)?.id === thread.id);
  }

  /** The spinlock that a thread is within `acquire` for, or the sleep lock that it sleeps for. */
  awaitedBy(thread: Thread, frames = stackOf(this.guest, thread)): Lock | undefined {
    const channel = thread.process?.channel;
    if (channel === undefined) {
      const index = frames.findIndex(({ name, trap }) => trap ?? name === 'acquire');
      const isWaiting = thread.cpu && index >= 0 && !frames[index].trap;
      return isWaiting ? this.passedTo(thread, frames[index]) : undefined;
    }
    // The disk driver also sleeps on a buffer.
    const sleeper = frames.at(frames.findIndex(({ name }) => name === 'sleep') + 1);
    if (!sleeper || !takesLock(sleeper.name)) return undefined;
    const lock = this.byAddress.get(channel) ?? this.passedTo(thread, sleeper);
    return lock?.kind === 'sleep' ? lock : undefined;
  }

  /** The lock that a function's parameter points to, or to the owner of. */
  passedTo(thread: Thread, frame: Frame, index = 0): Lock | undefined {
    const pointer = pointerArgument(this.guest, thread, frame, index);
    return pointer && this.lockAt(pointer.address, pointer.target);
  }

  /** As in "ptable.lock", "a pipe's lock" or "the lock of inode 12". */
  describe(lock: Lock): string {
    const { name, owner, onHeap } = lock;
    const [tag = '', identity] = [owner?.type.tag, identityOf(lock)];
    if (owner && identity && OWNERS[tag]) {
      return `the lock of ${OWNERS[tag]} ${this.read(owner.address, identity)}`;
    }
    return onHeap && tag ? `a ${tag}'s lock` : name;
  }

  /** Where a CPU counts the `pushcli` calls that no `popcli` has matched yet. */
  interruptNestingOf({ index }: Cpu): { address: Address; length: number } | undefined {
    const { address, stride, element } = this.cpus;
    const count = memberOf(element, 'ncli');
    return (
      count && { address: address + index * stride + count.offset, length: sizeOf(count.type) }
    );
  }

  private lockAt(address: Address, type: RecordType): Lock | undefined {
    if (!this.guest.symbols.isKernelAddress(address)) return undefined;
    const name = this.kernel.symbols.describe(address) ?? `a ${type.tag}`;
    const own = this.types.locksIn({ type, address, name }).at(0);
    const isSame = (lock: Lock): boolean => lock.address === own?.address && lock.kind === own.kind;
    return this.globals.find(isSame) ?? this.all().find(isSame) ?? own;
  }

  private isOnHeap(address: Address): boolean {
    const { kernelMemory } = this.guest;
    const end = Math.max(...this.kernel.elf.segments.map((segment) => segment.end));
    return address >= end && kernelMemory.read(address, 1) !== undefined;
  }

  private read(record: Address, { offset, type }: Member): number {
    return readUnsigned(this.guest.kernelMemory, record + offset, sizeOf(type)) ?? 0;
  }

  private readWord(address: Address): number {
    return readUnsigned(this.guest.kernelMemory, address, this.guest.architecture.wordBytes) ?? 0;
  }
}
