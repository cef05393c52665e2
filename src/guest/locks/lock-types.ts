/** Finds the locks in a kernel's types. */

import type { Address } from '../../../emulator';
import {
  type Image,
  isRecord,
  type Member,
  memberOf,
  membersOf,
  type RecordType,
  resolve,
  sizeOf,
  type Type,
} from '../../symbols';
import { recordBehind } from '../struct-members';
import type { Lock, LockShape } from './lock';

/** Before there were sleep locks, a flag with this name did their job in a struct with this tag. */
const BUSY_FLAGS: Readonly<Partial<Record<string, string>>> = { buf: 'B_BUSY', inode: 'I_BUSY' };

/** An object in the kernel's memory. */
interface Placed extends Pick<Lock, 'address' | 'name' | 'owner' | 'onHeap'> {
  readonly type: Type;
}

function pointerTo(tag: string, record: RecordType): Member | undefined {
  return membersOf(record).find(({ type }) => recordBehind(type)?.tag === tag);
}

export class LockTypes {
  private readonly shapes = new Map<RecordType, LockShape | undefined>();
  private readonly leadsToLocks = new Map<Type, boolean>();

  constructor(private readonly kernel: Image) {}

  /** Undefined unless the struct is a lock, or has a busy flag. */
  shapeOf(record: RecordType): LockShape | undefined {
    if (!this.shapes.has(record)) this.shapes.set(record, this.readShape(record));
    return this.shapes.get(record);
  }

  /** The locks that lie within an object. `onPointer` hears of pointers that may lead to more. */
  locksIn(object: Placed, onPointer?: (address: Address, target: RecordType) => void): Lock[] {
    const { address, name, owner, onHeap } = object;
    const type = resolve(object.type);
    if (!this.mayLeadToLocks(type)) return [];
    if (type.kind === 'array') {
      const stride = sizeOf(type.element);
      return Array.from({ length: type.length ?? 0 }, (_, index) => {
        const element = { address: address + index * stride, name: `${name}[${index}]` };
        return this.locksIn({ ...object, ...element, type: type.element }, onPointer);
      }).flat();
    }
    if (!isRecord(type)) {
      const target = recordBehind(type);
      if (target) onPointer?.(address, target);
      return [];
    }
    const shape = this.shapeOf(type);
    const self = { type, address };
    const own = shape && { ...shape, address, name, onHeap, owner: shape.mask ? self : owner };
    const inner = membersOf(type).flatMap((member) => {
      const part = { address: address + member.offset, name: `${name}.${member.name}` };
      return this.locksIn({ ...part, type: member.type, owner: self, onHeap }, onPointer);
    });
    return own ? [own, ...inner] : inner;
  }

  private mayLeadToLocks(type: Type): boolean {
    const known = this.leadsToLocks.get(type) ?? this.search(type, new Set());
    this.leadsToLocks.set(type, known);
    return known;
  }

  private search(aliased: Type, seen: Set<Type>): boolean {
    const type = resolve(aliased);
    if (seen.has(type)) return false;
    seen.add(type);
    if (type.kind === 'array') return this.search(type.element, seen);
    if (type.kind === 'pointer') return this.search(type.target, seen);
    if (!isRecord(type)) return false;
    return (
      this.shapeOf(type) !== undefined ||
      membersOf(type).some((member) => this.search(member.type, seen))
    );
  }

  private readShape(record: RecordType): LockShape | undefined {
    const locked = memberOf(record, 'locked');
    if (record.tag === 'spinlock') {
      return locked && { kind: 'spin', word: locked, holder: pointerTo('cpu', record) };
    }
    if (record.tag === 'sleeplock') {
      const holder = memberOf(record, 'pid') ?? pointerTo('proc', record);
      const word = locked ?? holder;
      return word && { kind: 'sleep', word, holder };
    }
    const flag = BUSY_FLAGS[record.tag ?? ''];
    const word = memberOf(record, 'flags');
    if (!flag || !word || memberOf(record, 'lock')) return undefined;
    const mask = Number(this.kernel.macros.get(flag)?.body);
    return mask > 0 ? { kind: 'sleep', word, mask } : undefined;
  }
}
