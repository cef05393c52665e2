import type { EngineStatistics, InstructionSet, Trap } from '../machine';
import { Layout, TurnWord } from '../memory/layout';
import type { Mmu } from '../memory/mmu';
import { TraceBuffer } from '../memory/trace-buffer';

/** An instruction that always lowers the stack pointer by at most this much need not be reported. */
export const SMALL_STACK_MOVE = 128;

/** Hears from the running CPU. */
export interface ExecutorListener {
  /** The CPU has entered a trap's handler. */
  entered(trap: Trap): void;
  halted(): void;
  /** The kernel is loading the stack pointer, or moving it by what may be a long way down. */
  stackPointerSet(from: number, to: number, isLoad: boolean): void;
  /** With jitter: the current step is beside a lock operation. See jitter/jitter.ts. */
  reachedPreemptionPoint(): void;
  /** Called before each instruction on a page that has breakpoints. True leaves it unexecuted. */
  stopsAt(linear: number): boolean;
  /** Called every millisecond or so of the host's time, while steps are far slower than usual. */
  ranSlowly(): void;
}

/** A page of instructions that the executor has decoded. */
export interface DecodedPage {
  /** Linear, and signed. */
  readonly address: number;
  /**
   * While this is set, the executor calls `stopsAt` for the instructions that it interprets here.
   */
  hasBreakpoints: boolean;
  /** False if the code at an offset is known to differ from these bytes. */
  mayHold(offset: number, code: Uint8Array): boolean;
}

/** What breakpoints and checkpoints need of the executor's cache of decoded instructions. */
export interface DecodedCode {
  readonly pages: readonly DecodedPage[];
  onNewPage(page: DecodedPage): void;
  /** RAM has been changed from outside, so pages must be compared with it before they run again. */
  unbindAll(): void;
  /** Forgets every page, and all that was compiled from them. */
  clear(): void;
}

/** Thrown when a CPU can reach no handler for a trap. It lists each attempt that failed. */
export class UndeliverableTrap extends Error {
  constructor(readonly faults: readonly Trap[]) {
    super('no handler could be reached');
  }
}

/** In interpreted steps. */
const HOST_WORK_BETWEEN_CALLS = 1000;

/**
 * Executes instructions for whichever CPU has the turn. A machine has one executor, and each CPU's
 * state is copied into it for the turn, so that compiled code finds the registers at fixed
 * addresses. This class keeps the clock and the budget of steps. An instruction set adds the rest.
 */
export abstract class Executor {
  /** The state of the CPU that has the turn, followed by each `TurnWord`. */
  readonly state: Int32Array;
  /** The whole of the machine's memory, by host address. */
  readonly bytes: Uint8Array;
  readonly trace: TraceBuffer;
  abstract readonly instructionSet: InstructionSet;
  abstract readonly mmu: Mmu;
  abstract readonly code: DecodedCode;
  /** The listener needs the executor, so it is attached once both exist. */
  listener!: ExecutorListener;
  /** Whether the listener hears of preemption points. It is fixed before the first step. */
  hasPreemptionPoints = false;
  /** The number of the CPU that has the turn. */
  index = 0;
  /**
   * Set by a step that no idle loop would take: a trap, a use of a device, or a read of the time.
   */
  busy = false;
  /**
   * Idle detection sets this to see each pass through a loop. `run` then returns after any step
   * that sets `busy`, or that brings `instructionPointer` to this value.
   */
  stopAddress: number | undefined = undefined;
  /** The position at which the budget runs out. */
  private horizon = 0;
  /** The running CPU's clock, less the position. */
  private clockOffset = 0;
  private hostWork = 0;

  constructor(buffer: ArrayBuffer) {
    this.state = new Int32Array(buffer, Layout.ActiveCpu, TurnWord.Zero);
    this.bytes = new Uint8Array(buffer);
    this.trace = new TraceBuffer(buffer, this);
  }

  get position(): number {
    return this.horizon - this.state[TurnWord.Budget];
  }

  get now(): number {
    return this.position + this.clockOffset;
  }

  /** These two are the registers as the state holds them, and so may be negative. */
  abstract get instructionPointer(): number;
  abstract get stackPointer(): number;
  /** A number that is the same for two moments only if the TLB's entries hold for both. */
  abstract get space(): number;
  /** Whether an interrupt could be taken before the next instruction. */
  abstract get acceptsInterrupts(): boolean;
  /** Whether the last instruction has held interrupts off until the next one is complete. */
  abstract get defersInterrupts(): boolean;
  abstract get statistics(): EngineStatistics;

  /**
   * Takes up to this many steps, and fewer if something calls `cutShort`. It throws `Unsupported`
   * or `UndeliverableTrap` for what the guest cannot get past, as does `takeInterrupt`.
   */
  abstract run(steps: number): void;
  /** Takes one step, into an interrupt's handler. */
  abstract takeInterrupt(vector: number): void;
  /** Whether the guest could tell no difference between the CPU's state and a copy made earlier. */
  abstract isInState(words: Int32Array): boolean;
  /** Called when a CPU's turn begins, once its state is in place. */
  abstract turnBegan(): void;

  setClock(now: number, position = this.position): void {
    this.state[TurnWord.Budget] = 0;
    this.state[TurnWord.Horizon] = this.horizon = position;
    this.clockOffset = now - position;
  }

  /** Makes `run` return as soon as the current step is complete. */
  cutShort(): void {
    this.grant(0);
  }

  /** Makes the current step take this much longer in the guest's time. */
  delay(nanoseconds: number): void {
    this.clockOffset += nanoseconds;
    this.grant(Math.max(0, this.state[TurnWord.Budget] - nanoseconds));
  }

  /** Counts work of the host's that the guest's time does not reflect, such as compiling. */
  addHostWork(steps: number): void {
    if ((this.hostWork += steps) < HOST_WORK_BETWEEN_CALLS) return;
    this.hostWork = 0;
    this.listener.ranSlowly();
  }

  /** The CPU takes no more steps until it is interrupted. */
  halt(): void {
    this.listener.halted();
    this.cutShort();
  }

  /** The CPU has entered a trap's handler. */
  entered(trap: Trap): void {
    this.busy = true;
    this.listener.entered(trap);
  }

  /** Replaces what is left of the budget. */
  protected grant(steps: number): void {
    this.state[TurnWord.Horizon] = this.horizon = this.position + steps;
    this.state[TurnWord.Budget] = steps;
  }
}
