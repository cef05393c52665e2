import type { Cpu } from '../../emulator/machine';
import {
  type Member,
  memberOf,
  type Memory,
  quote,
  readUnsigned,
  sizeOf,
  untilNul,
} from '../symbols';
import type { KernelLayout } from './kernel-layout';

/** A copy of one `struct proc`. */
export class Process {
  constructor(
    private readonly layout: KernelLayout,
    readonly slot: number,
    private readonly bytes: Uint8Array,
  ) {}

  /** Of the struct, as the kernel sees it. */
  get address(): number {
    return this.layout.processes.address + this.slot * this.layout.processes.stride;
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

  get pageDirectory(): number {
    return this.read(this.layout.proc.pgdir);
  }

  get context(): number {
    return this.read(this.layout.proc.context);
  }

  /** The trap frame lies at the very top of the kernel stack. */
  ownsStack(esp: number): boolean {
    const { proc, trapFrameSize } = this.layout;
    return esp >= this.read(proc.kstack) && esp <= this.read(proc.tf) + trapFrameSize;
  }

  /** The first of these members that the struct has, as an unsigned number. */
  field(...names: string[]): number | undefined {
    const members = names.map((name) => memberOf(this.layout.processes.element, name));
    const member = members.find((each) => each !== undefined);
    return member && this.read(member);
  }

  private bytesOf({ offset, type }: Member): Uint8Array {
    return this.bytes.subarray(offset, offset + sizeOf(type));
  }

  private read(member: Member): number {
    const bytes = this.bytesOf(member).subarray(0, 4);
    return bytes.reduceRight((value, byte) => value * 256 + byte, 0);
  }
}

/** The kernel's tables of processes and CPUs. Every call reads them afresh. */
export class ProcessTable {
  constructor(
    readonly layout: KernelLayout,
    private readonly kernelMemory: Memory,
  ) {}

  /** Those in use, by slot. */
  all(): Process[] {
    const { length } = this.layout.processes;
    return Array.from({ length }, (_, slot) => this.inSlot(slot)).filter(({ unused }) => !unused);
  }

  inSlot(slot: number): Process {
    const { address, stride } = this.layout.processes;
    const bytes = this.kernelMemory.read(address + slot * stride, stride);
    return new Process(this.layout, slot, bytes ?? new Uint8Array());
  }

  /** What a `struct proc *` points at, unless it points outside the table. */
  at(pointer: number): Process | undefined {
    const { address, stride, length } = this.layout.processes;
    const slot = (pointer - address) / stride;
    return Number.isInteger(slot) && slot >= 0 && slot < length ? this.inSlot(slot) : undefined;
  }

  /**
   * The process that the CPU is executing. The scheduler names it in `cpu->proc` a little before
   * `swtch`, and clears that a little after, so it is the stack that decides.
   */
  runningOn(cpu: Cpu): Process | undefined {
    const process = this.at(this.readCpu(cpu, this.layout.cpu.proc));
    const running = cpu.privilege !== 0 || process?.ownsStack(cpu.get('esp'));
    return running ? process : undefined;
  }

  /** Where `swtch` saved the CPU's scheduler. */
  schedulerContext(cpu: Cpu): number {
    return this.readCpu(cpu, this.layout.cpu.scheduler);
  }

  /** xv6 fills `cpus` in the order of the firmware's table, which is that of the APIC IDs. */
  private readCpu({ index }: Cpu, { offset }: Member): number {
    const { address, stride, length } = this.layout.cpus;
    if (index >= length) return 0;
    return readUnsigned(this.kernelMemory, address + index * stride + offset) ?? 0;
  }
}
