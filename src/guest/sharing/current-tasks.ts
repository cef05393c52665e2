/** Which `struct proc`, or `struct thread`, a CPU may treat as its own. */

import type { Address } from '../../../emulator';
import { readUnsigned } from '../../arch';
import { type Image, membersOf, type Range, type RecordType, sizeOf } from '../../symbols';
import { pathsTo, tagOf } from '../data-paths';
import type { Guest } from '../guest';
import { findCpus } from '../kernel-layout';
import { recordBehind } from '../struct-members';

const TASK_TAGS = /^proc$|thread/;

/** A pointer such as `cpus[1].proc`. */
interface TaskPointer {
  readonly cpu: number;
  readonly address: Address;
  readonly target: RecordType;
}

export class CurrentTasks {
  /** In the order of their CPUs. */
  readonly pointers: readonly TaskPointer[];
  private readonly ranges = new Map<Address, Range>();

  /** Fails for a kernel without `cpus`. */
  constructor(
    private readonly guest: Guest,
    kernel: Image,
  ) {
    const { address, stride, length, element } = findCpus(kernel);
    this.pointers = guest.machine.cpus.slice(0, length).flatMap(({ index: cpu }) =>
      membersOf(element).flatMap(({ offset, type }) => {
        const target = recordBehind(type);
        const isTask = target && TASK_TAGS.test(target.tag ?? '');
        return isTask ? { cpu, address: address + cpu * stride + offset, target } : [];
      }),
    );
  }

  read({ address }: TaskPointer): Address {
    const { kernelMemory, architecture } = this.guest;
    return readUnsigned(kernelMemory, address, architecture.wordBytes) ?? 0;
  }

  /** What is the CPU's own while the pointer has this value. A thread inside a process shares that. */
  ownedThrough({ target }: TaskPointer, value: Address): Range {
    let range = this.ranges.get(value);
    if (!range) {
      const process = pathsTo(this.guest, value).find(({ type }) => tagOf(type) === 'proc');
      const start = process?.address ?? value;
      range = { start, end: value && start + sizeOf(process?.type ?? target) };
      this.ranges.set(value, range);
    }
    return range;
  }
}
