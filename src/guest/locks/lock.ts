import type { Address } from '../../../emulator';
import { type Member, memberOf, type RecordType } from '../../symbols';

type LockKind = 'spin' | 'sleep';

/** How one type of lock shows that it is held, and by whom. */
export interface LockShape {
  readonly kind: LockKind;
  /** It is not zero while the lock is held. */
  readonly word: Member;
  /** For a lock that is only a flag in its word. */
  readonly mask?: number;
  /** A pointer to a `struct cpu` or a `struct proc`, or a pid. */
  readonly holder?: Member;
}

/** One lock of the kernel. Addresses are as the kernel sees them. */
export interface Lock extends LockShape {
  /** What is passed to `acquire`. For a busy flag, it is the address of the buffer or inode. */
  readonly address: Address;
  /** As in `ptable.lock` or `icache.inode[3].lock`. On the heap it begins with a tag: `pipe.lock`. */
  readonly name: string;
  /** The struct that it is part of. */
  readonly owner?: { readonly type: RecordType; readonly address: Address };
  readonly onHeap?: boolean;
}

export function lockWordOf({ address, word }: Lock): Address {
  return address + word.offset;
}

/** What locks that play one part have in common, as in `icache.inode[].lock`. */
export function lockClassOf({ name }: Lock): string {
  return name.replace(/\[\d+\]/g, '[]');
}

/** Whether a value of the lock's word means that it is held. */
export function meansHeld({ mask }: Lock, value: number): boolean {
  return (mask === undefined ? value : value & mask) !== 0;
}

/** Whether it is the lock of a buffer or an inode, which no system call may keep. */
export function isFileSystemLock({ kind, owner }: Lock): boolean {
  return kind === 'sleep' && ['buf', 'inode'].includes(owner?.type.tag ?? '');
}

/** The members that say which thing a slot of one of the kernel's tables stands for just now. */
const IDENTITIES = ['inum', 'blockno', 'sector', 'pid', 'tid'];

/** Undefined unless the lock is in such a slot, and so guards one thing after another. */
export function identityOf({ owner }: Lock): Member | undefined {
  if (!owner || owner.type.tag === 'sleeplock') return undefined;
  return IDENTITIES.map((name) => memberOf(owner.type, name)).find(Boolean);
}
