import { LOCAL_APIC_BASE, LOCAL_APIC_PLAIN_BYTES, type X86Buses } from '../board-contract';
import { CodeCache } from '../../jit/cache/code-cache';
import { CodeMode } from '../../jit/cache/code-page';
import { type EngineStatistics, MAX_CPUS, type Trap } from '../../machine';
import { type AccessSize, CpuState, Layout, Page, TurnWord } from '../../memory/layout';
import { type DeviceMemory, Mmu, type PlainRegisters } from '../../memory/mmu';
import { Ram } from '../../memory/ram';
import { Executor } from '../../run/executor';
import { decode } from './decoder';
import { Fault } from './fault';
import type { Instruction } from './instruction';
import { readEflags } from './flags';
import { Interpreter, type InterpreterContext } from './interpreter';
import { X86Paging } from './paging';
import { Flag, isFlagWord, Segment, SegmentField, segmentWord, Word } from './state';
import { SegmentAttribute } from './system/descriptors';
import { deliver, exceptionOf, trapAt } from './system/interrupts';
import { checkSegmentAccess } from './system/segments';

const APIC_FRAME = LOCAL_APIC_BASE >>> Page.Shift;

/** The host address of the page in which a CPU's local APIC keeps its registers. */
export function apicPageOf(cpu: number): number {
  return Layout.DevicePages + cpu * Page.Bytes;
}

const APIC_REGISTERS = Array.from({ length: MAX_CPUS }, (_, cpu): PlainRegisters => ({
  host: apicPageOf(cpu),
  bytes: LOCAL_APIC_PLAIN_BYTES,
}));

/** Executes x86 instructions, and delivers the faults that they raise. */
export class X86Executor extends Executor implements InterpreterContext, DeviceMemory {
  readonly instructionSet = 'x86';
  readonly paging: X86Paging;
  readonly mmu: Mmu;
  readonly code: CodeCache<Instruction>;
  readonly interpreter: Interpreter;
  /** The board needs the executor, so it is attached once both exist. */
  board!: X86Buses;

  constructor(buffer: ArrayBuffer, codePages?: number) {
    super(buffer);
    const ram = new Ram(buffer);
    this.paging = new X86Paging(this.state, ram);
    this.mmu = new Mmu(buffer, ram, this.paging, this);
    this.code = new CodeCache(
      buffer,
      this.mmu,
      (mode, byteAt) => decode(mode & CodeMode.Alternate ? 2 : 4, byteAt),
      codePages,
    );
    this.interpreter = new Interpreter(this);
  }

  get instructionPointer(): number {
    return this.state[Word.Eip];
  }

  get stackPointer(): number {
    return this.state[Word.Esp];
  }

  get user(): boolean {
    return this.state[Word.Privilege] === 3;
  }

  get statistics(): EngineStatistics {
    return this.interpreter.accelerator?.statistics ?? { regionSteps: 0, handlerSteps: 0 };
  }

  get codeMode(): CodeMode {
    return (
      (this.user ? CodeMode.User : CodeMode.Kernel) +
      (this.isBig(Segment.Cs) ? 0 : CodeMode.Alternate)
    );
  }

  /** Each CPU has address spaces of its own, since the TLB maps its own local APIC. */
  get space(): number {
    return (this.state[Word.Cr3] >>> Page.Shift) * MAX_CPUS + this.index;
  }

  get acceptsInterrupts(): boolean {
    return (
      (this.state[Word.Flags] & Flag.Interrupt) !== 0 && this.state[Word.InterruptShadow] === 0
    );
  }

  get defersInterrupts(): boolean {
    return this.state[Word.InterruptShadow] !== 0;
  }

  run(steps: number): void {
    const { state } = this;
    const traced = (state[Word.Flags] & Flag.Trap) !== 0;
    this.grant(traced ? 1 : steps);
    while (state[TurnWord.Budget] > 0) {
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

  /**
   * Entering a handler and returning keeps the flags, but not the lazy form that they are held in.
   */
  isInState(words: Int32Array): boolean {
    const { state } = this;
    if (words[Word.Eip] !== state[Word.Eip]) return false;
    let sameFlagWords = true;
    for (let word = 0; word < CpuState.Words; word++) {
      if (words[word] === state[word]) continue;
      if (!isFlagWord(word)) return false;
      sameFlagWords = false;
    }
    return sameFlagWords || readEflags(words) === readEflags(state);
  }

  turnBegan(): void {
    this.interpreter.arrive();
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
    return (this.state[segmentWord(segment, SegmentField.Attributes)] & SegmentAttribute.Big) !== 0;
  }

  plainRegistersIn(frame: number): PlainRegisters | undefined {
    return frame === APIC_FRAME ? APIC_REGISTERS[this.index] : undefined;
  }

  readDevice(address: number, size: AccessSize): number {
    this.busy = true;
    return this.board.readMemory(this.index, address, size);
  }

  writeDevice(address: number, size: AccessSize, value: number): void {
    this.busy = true;
    this.board.writeMemory(this.index, address, size, value);
  }

  private trap(trap: Trap): void {
    this.state[Word.InterruptShadow] = 0;
    this.addHostWork(10);
    deliver(this, trap);
    this.state[TurnWord.Budget]--;
  }
}
