import type { AccessSize, Board } from '../board-contract';
import { CodeCache } from '../../jit/cache/code-cache';
import { CodeMode } from '../../jit/cache/code-page';
import { MAX_CPUS, type Trap } from '../../machine';
import { Layout, Page } from '../../memory/layout';
import { type DeviceMemory, Mmu } from '../../memory/mmu';
import type { Ram } from '../../memory/ram';
import { decode } from './decoder';
import { Fault } from './fault';
import type { Instruction } from './instruction';
import { Interpreter } from './interpreter';
import { Flag, Segment, SegmentField, segmentWord, Word } from './state';
import { Attribute } from './system/descriptors';
import { deliver, exceptionOf, trapAt } from './system/interrupts';
import { checkSegmentAccess } from './system/segments';

/** Hears from the running CPU. */
export interface ExecutorListener {
  entered(trap: Trap): void;
  halted(): void;
  /** Called before an instruction on a page that has breakpoints. */
  stopsAt(linear: number): boolean;
  /** Called every millisecond or so of the host's, while steps are far slower than usual. */
  ranSlowly(): void;
}

/** In interpreted steps. */
const HOST_WORK_BETWEEN_CALLS = 1000;

/** The processor that runs whichever CPU's turn it is. The CPUs' states are swapped in and out. */
export class Executor implements DeviceMemory {
  readonly state: Int32Array;
  readonly bytes: Uint8Array;
  readonly mmu: Mmu;
  readonly code: CodeCache<Instruction>;
  readonly interpreter: Interpreter;
  /** These two need the executor, so they are attached once they exist. */
  board!: Board;
  listener!: ExecutorListener;
  /** Of the CPU whose state this is. */
  index = 0;
  /** Set by whatever a loop that is merely waiting would not do. */
  busy = false;
  /** While there is one, a run ends with any step that is busy or that leads to this address. */
  stopAddress: number | undefined = undefined;
  /** The position at which the budget runs out. */
  private horizon = 0;
  /** The running CPU's clock, less the position. */
  private clockOffset = 0;
  private hostWork = 0;

  constructor(buffer: ArrayBuffer, ram: Ram, codePages?: number) {
    this.state = new Int32Array(buffer, Layout.ActiveCpu, Word.Zero);
    this.bytes = new Uint8Array(buffer);
    this.mmu = new Mmu(buffer, this.state, ram, this);
    this.code = new CodeCache(
      buffer,
      this.mmu,
      (mode, byteAt) => decode(mode & CodeMode.Alternate ? 2 : 4, byteAt),
      codePages,
    );
    this.interpreter = new Interpreter(this);
  }

  get position(): number {
    return this.horizon - this.state[Word.Budget];
  }

  get now(): number {
    return this.position + this.clockOffset;
  }

  get user(): boolean {
    return this.state[Word.Privilege] === 3;
  }

  get codeMode(): CodeMode {
    return (
      (this.user ? CodeMode.User : CodeMode.Kernel) +
      (this.isBig(Segment.Cs) ? 0 : CodeMode.Alternate)
    );
  }

  /** Names the address space in use. Each CPU has its own, since it has its own APIC. */
  get space(): number {
    return (this.state[Word.Cr3] >>> Page.Shift) * MAX_CPUS + this.index;
  }

  get acceptsInterrupts(): boolean {
    return (
      (this.state[Word.Flags] & Flag.Interrupt) !== 0 && this.state[Word.InterruptShadow] === 0
    );
  }

  setClock(now: number, position = this.position): void {
    this.state[Word.Budget] = 0;
    this.horizon = position;
    this.clockOffset = now - position;
  }

  /** Takes up to this many steps; fewer if something calls `cutShort`. */
  run(steps: number): void {
    const { state } = this;
    const traced = (state[Word.Flags] & Flag.Trap) !== 0;
    this.grant(traced ? 1 : steps);
    while (state[Word.Budget] > 0) {
      try {
        if (traced) this.interpreter.runTraced();
        else this.interpreter.run();
      } catch (error) {
        if (!(error instanceof Fault)) throw error;
        this.trap(exceptionOf(this, error));
        if (this.stopAddress !== undefined) this.cutShort();
      }
    }
  }

  takeInterrupt(vector: number): void {
    this.grant(1);
    this.trap(trapAt(this, 'external', vector, this.state[Word.Eip]));
  }

  /** Makes `run` return as soon as the current step is complete. */
  cutShort(): void {
    this.grant(0);
  }

  /** Makes the current step take this much longer in the guest's time. */
  delay(nanoseconds: number): void {
    this.clockOffset += nanoseconds;
    this.grant(Math.max(0, this.state[Word.Budget] - nanoseconds));
  }

  /** Counts work of the host's that the guest's time does not reflect. */
  addHostWork(steps: number): void {
    if ((this.hostWork += steps) < HOST_WORK_BETWEEN_CALLS) return;
    this.hostWork = 0;
    this.listener.ranSlowly();
  }

  halt(): void {
    this.listener.halted();
    this.cutShort();
  }

  entered(trap: Trap): void {
    this.busy = true;
    this.listener.entered(trap);
  }

  linear(segment: Segment, offset: number, size: number, write: boolean): number {
    const { state } = this;
    const room =
      state[segmentWord(segment, write ? SegmentField.WriteRoom : SegmentField.ReadRoom)];
    if (offset >>> 0 >= room >>> 0 || size > 4)
      checkSegmentAccess(state, segment, offset, size, write);
    return (state[segmentWord(segment, SegmentField.Base)] + offset) | 0;
  }

  isBig(segment: Segment): boolean {
    return (this.state[segmentWord(segment, SegmentField.Attributes)] & Attribute.Big) !== 0;
  }

  apicPage(): number {
    return apicPageOf(this.index);
  }

  readDevice(address: number, size: AccessSize): number {
    this.busy = true;
    return this.board.readMemory(this.index, address, size);
  }

  writeDevice(address: number, size: AccessSize, value: number): void {
    this.busy = true;
    this.board.writeMemory(this.index, address, size, value);
  }

  private grant(steps: number): void {
    this.horizon = this.position + steps;
    this.state[Word.Budget] = steps;
  }

  private trap(trap: Trap): void {
    this.state[Word.InterruptShadow] = 0;
    this.addHostWork(10);
    deliver(this, trap);

    this.state[Word.Budget]--;
  }
}

export function apicPageOf(cpu: number): number {
  return Layout.Apics + cpu * 0x1000;
}
