import type { Address, Cpu } from '../../emulator';
import { type Memory, readUnsigned } from '../arch';
import {
  type Image,
  type Member,
  memberOf,
  membersOf,
  type RecordType,
  resolve,
  sizeOf,
  type Type,
  typeName,
} from '../symbols';
import { findCpus, type StructArray } from './kernel-layout';
import { recordBehind } from './struct-members';

/** Of several pointers to a process, only one that is named for it says which is meant. */
function processMember(record: Type): Member | undefined {
  const members = membersOf(record).filter((member) => recordBehind(member.type)?.tag === 'proc');
  return members.length === 1 ? members[0] : members.find(({ name }) => name === 'proc');
}

/** `cpu->proc`, or in some kernels with threads `cpu->thread->proc`. */
function findProcessPath(cpu: Type): Member[] | undefined {
  const direct = processMember(cpu);
  if (direct) return [direct];
  for (const member of membersOf(cpu)) {
    const record = recordBehind(member.type);
    const inner = record?.tag?.includes('thread') && processMember(record);
    if (inner) return [member, inner];
  }
  return undefined;
}

/** Where in `struct cpu` the per-CPU variables begin: each is the one member that has its type. */
function findVariablesStart({ declarations }: Image, cpu: Type): number | undefined {
  for (const { type, offset } of declarations.perCpuVariables) {
    const alike = membersOf(cpu).filter((member) => typeName(member.type) === typeName(type));
    if (resolve(type).kind === 'pointer' && alike.length === 1) return alike[0].offset - offset;
  }
  return undefined;
}

/**
 * What each CPU keeps in its `struct cpu`. This asks less of a kernel than the process table does,
 * so it also serves those whose stacks and contexts belong to threads.
 */
export class PerCpu {
  private readonly cpus: StructArray;
  private readonly processPath?: readonly Member[];
  private readonly variablesStart?: number;

  /** Fails for a kernel without `cpus`. */
  constructor(
    kernel: Image,
    private readonly kernelMemory: Memory,
  ) {
    this.cpus = findCpus(kernel);
    this.processPath = findProcessPath(this.cpus.element);
    this.variablesStart = findVariablesStart(kernel, this.cpus.element);
  }

  /** `struct proc`, if a `struct cpu` leads to one. */
  get processType(): RecordType | undefined {
    const last = this.processPath?.at(-1);
    return last && recordBehind(last.type);
  }

  /** The address of the process that the kernel has given to a CPU, or 0. */
  processOn(cpu: Cpu): Address {
    return this.follow(cpu, this.processPath ?? []);
  }

  /** The `kstack` of each struct that the CPU points to: its process, or in some kernels its thread. */
  kernelStacksOn(cpu: Cpu): Address[] {
    return membersOf(this.cpus.element).flatMap((pointer) => {
      const record = recordBehind(pointer.type);
      const kstack = record && memberOf(record, 'kstack');
      const isPointer = kstack && resolve(kstack.type).kind === 'pointer';
      return isPointer ? this.follow(cpu, [pointer, kstack]) : [];
    });
  }

  /** The base of the CPU's own variables, which it holds in a register while it runs the kernel. */
  variablesOf(cpu: Cpu): Address | undefined {
    const address = this.addressOf(cpu);
    return address && this.variablesStart !== undefined ? address + this.variablesStart : undefined;
  }

  /** Whether the per-CPU variable at this offset is `cpu->proc`. */
  holdsProcess(offset: number): boolean {
    const { processPath, variablesStart = NaN } = this;
    return processPath?.length === 1 && processPath[0].offset === variablesStart + offset;
  }

  /** Reads one pointer after another, from the `struct cpu`. Gives 0 if any is null. */
  private follow(cpu: Cpu, path: readonly Member[]): Address {
    return path.reduce(
      (record, { offset, type }) =>
        record && (readUnsigned(this.kernelMemory, record + offset, sizeOf(type)) ?? 0),
      this.addressOf(cpu),
    );
  }

  private addressOf({ index }: Cpu): Address {
    const { address, stride, length } = this.cpus;
    return index < length ? address + index * stride : 0;
  }
}
