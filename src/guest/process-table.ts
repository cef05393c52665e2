import type { Address, Cpu } from '../../emulator';
import { type FrameRegisters, type Memory, readUnsigned, untilNul } from '../arch';
import { type Member, memberOf, quote, sizeOf } from '../symbols';
import type { KernelLayout, ProcessLayout } from './kernel-layout';
import type { MemberReader } from './port';

/** A copy of one `struct proc`. */
export class Process {
  constructor(
    private readonly layout: ProcessLayout,
    readonly slot: number,
    private readonly bytes: Uint8Array,
  ) {}

  /** Of the struct, as the kernel sees it. */
  get address(): Address {
    return this.layout.processes.address + this.slot * this.layout.processes.stride;
  }

  /** Where the struct lies. */
  get extent(): { address: Address; length: number } {
    return { address: this.address, length: this.layout.processes.stride };
  }

  /** Where its `state` lies. */
  get stateField(): { address: Address; length: number } {
    return this.extentOf(this.layout.proc.state);
  }

  /** Where the members lie that a waker looks at, to see whether it sleeps on a channel. */
  get sleepFields(): { address: Address; length: number }[] {
    const channel = memberOf(this.layout.processes.element, 'chan');
    return channel ? [this.stateField, this.extentOf(channel)] : [this.stateField];
  }

  get pid(): number {
    return this.read(this.layout.proc.pid) | 0;
  }

  /** The enumerator's name, such as `SLEEPING`. */
  get state(): string {
    const value = this.read(this.layout.proc.state) | 0;
    return this.layout.states.get(value) ?? `state ${value}`;
  }

  /** With anything unprintable escaped. */
  get name(): string {
    return quote(untilNul(this.bytesOf(this.layout.proc.name)), '');
  }

  get unused(): boolean {
    return this.state === 'UNUSED';
  }

  /** It has exited, and waits for its parent to notice. */
  get isZombie(): boolean {
    return this.state === 'ZOMBIE';
  }

  /** The bytes of its user memory. */
  get size(): number | undefined {
    return this.field('sz');
  }

  /** What it sleeps on. Undefined while it is awake. */
  get channel(): Address | undefined {
    return this.state === 'SLEEPING' ? this.field('chan') : undefined;
  }

  /** Its top-level page table, as the kernel sees it. */
  get pageTable(): Address {
    return this.layout.threads.pageTable(this.read);
  }

  /** Whether an address is within the struct. */
  contains(address: Address): boolean {
    return address >= this.address && address < this.address + this.layout.processes.stride;
  }

  ownsStack(stackPointer: Address): boolean {
    return this.layout.threads.ownsStack(this.read, stackPointer);
  }

  /** What `swtch` saved when the process last left a CPU. */
  savedRegisters(memory: Memory): FrameRegisters {
    return this.layout.threads.processRegisters(this.read, memory);
  }

  /** The first of these members that the struct has, as an unsigned number. */
  field(...names: string[]): number | undefined {
    const members = names.map((name) => memberOf(this.layout.processes.element, name));
    const member = members.find((each) => each !== undefined);
    return member && this.read(member);
  }

  private extentOf({ offset, type }: Member): { address: Address; length: number } {
    return { address: this.address + offset, length: sizeOf(type) };
  }

  private bytesOf({ offset, type }: Member): Uint8Array {
    return this.bytes.subarray(offset, offset + sizeOf(type));
  }

  private readonly read: MemberReader = (member) => {
    const bytes = this.bytesOf(member).subarray(0, this.layout.wordBytes);
    return bytes.reduceRight((value, byte) => value * 256 + byte, 0);
  };
}

/** Those in use, by slot. */
export function processesIn(layout: ProcessLayout, kernelMemory: Memory): Process[] {
  const { address, stride, length } = layout.processes;
  const table = kernelMemory.read(address, length * stride) ?? new Uint8Array();
  const inSlot = (_: unknown, slot: number): Process =>
    new Process(layout, slot, table.subarray(slot * stride, (slot + 1) * stride));
  return Array.from({ length }, inSlot).filter(({ unused }) => !unused);
}

/** The kernel's tables of processes and CPUs. Every call reads them afresh. */
export class ProcessTable {
  constructor(
    readonly layout: KernelLayout,
    private readonly kernelMemory: Memory,
  ) {}

  all(): Process[] {
    return processesIn(this.layout, this.kernelMemory);
  }

  inSlot(slot: number): Process {
    const { address, stride } = this.layout.processes;
    const bytes = this.kernelMemory.read(address + slot * stride, stride);
    return new Process(this.layout, slot, bytes ?? new Uint8Array());
  }

  /** What a `struct proc *` points at, unless it points outside the table. */
  at(pointer: Address): Process | undefined {
    const { address, stride, length } = this.layout.processes;
    const slot = (pointer - address) / stride;
    return Number.isInteger(slot) && slot >= 0 && slot < length ? this.inSlot(slot) : undefined;
  }

  /**
   * The process that the CPU is executing. The scheduler names it in `cpu->proc` a little before
   * `swtch`, and clears that a little after, so it is the stack that decides.
   */
  runningOn(cpu: Cpu, stackPointer: Address): Process | undefined {
    const process = this.at(this.readCpu(cpu, this.layout.cpu.proc));
    const running = cpu.userMode || process?.ownsStack(stackPointer);
    return running ? process : undefined;
  }

  /** What `swtch` saved when the CPU's scheduler last ran a process. */
  schedulerRegisters(cpu: Cpu, memory: Memory): FrameRegisters {
    return this.layout.threads.schedulerRegisters((member) => this.readCpu(cpu, member), memory);
  }

  /** xv6 fills `cpus` in the order in which the machine numbers them. */
  private readCpu({ index }: Cpu, { offset }: Member): number {
    const { address, stride, length } = this.layout.cpus;
    if (index >= length) return 0;
    return (
      readUnsigned(this.kernelMemory, address + index * stride + offset, this.layout.wordBytes) ?? 0
    );
  }
}
