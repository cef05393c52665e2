import { keepShape } from '../../keep-shape';
import { CpuState } from '../../memory/layout';
import type { Journal } from '../../memory/mmu';
import type { Executor } from '../executor';
import {
  IDLE_LOOP_LIFETIME,
  type IdleCheck,
  type IdleLoop,
  type IdleVerdict,
  stackPageOf,
} from './idle-loop';

/** This is enough for an unoptimised scheduler to scan its process table a few times. */
const MAX_STEPS = 12_000;
/** A scan may pass the same instruction once for each of 64 processes before it starts over. */
const MAX_VISITS = 80;
/** An instruction that has not been reached again in this many steps came before the loop. */
const STEPS_PER_START = MAX_STEPS / 4;

/** A guess at where an iteration begins. */
interface Start {
  readonly state: Int32Array;
  readonly address: number;
  readonly acceptsInterrupts: boolean;
}

function startHere(executor: Executor): Start {
  const { state, instructionPointer: address, acceptsInterrupts } = executor;
  return { state: state.slice(0, CpuState.Words), address, acceptsInterrupts };
}

/**
 * Looks for an idle loop that has not been seen before, in two phases. First it copies the CPU's
 * state and waits for that state to come back. Then it runs another iteration with every access to
 * memory recorded, to see that memory comes back too. Recording is slow, and a CPU that is doing
 * work seldom gets that far.
 */
export class LoopSearch implements IdleCheck, Journal {
  private isRecording = false;
  private start: Start;
  /** The steps taken in this phase. */
  private steps = 0;
  private stepsSinceStart = 0;
  /** How often the CPU has come back to the start's instruction. */
  private visits = 0;
  /** The address of each word that has been accessed since the start. */
  private accessed = new Set<number>();
  /** Those of them whose old value was used, as in `IdleLoop.inputs`. */
  private inputs: number[] = [];
  private changedMemory = false;

  constructor(private readonly executor: Executor) {
    this.start = startHere(executor);
    keepShape(this);
  }

  get stopAddress(): number {
    return this.start.address;
  }

  get stepsToGo(): number {
    return STEPS_PER_START - (this.steps % STEPS_PER_START);
  }

  get journal(): Journal | undefined {
    return this.isRecording ? this : undefined;
  }

  clone(): LoopSearch {
    return Object.assign(new LoopSearch(this.executor), this, {
      accessed: new Set(this.accessed),
      inputs: [...this.inputs],
    });
  }

  note(address: number, size: number, written: number | undefined): void {
    const { ram } = this.executor.mmu;
    for (let word = address & ~3; word < address + size; word += 4) {
      if (this.accessed.has(word)) continue;
      this.accessed.add(word);
      const isOverwritten = written !== undefined && word === address && size === 4;
      if (!isOverwritten) this.inputs.push(word, ram.peekWord(word));
    }
    if (written === undefined || this.changedMemory) return;
    const old = ram.peekWord(address & ~3) >> ((address & 3) * 8);
    this.changedMemory = (address & 3) + size > 4 || (old ^ written) << (32 - size * 8) !== 0;
  }

  update(steps: number): IdleVerdict {
    const { executor, start } = this;
    this.stepsSinceStart += steps;
    if (executor.busy || (this.steps += steps) >= MAX_STEPS) return 'busy';
    // An idle CPU is parked at the start. With interrupts off it may hold a spinlock there, so a
    // place where they are on is preferred.
    if (!start.acceptsInterrupts && executor.acceptsInterrupts) this.restart();
    else if (executor.instructionPointer === start.address) return this.revisit();
    else if (this.visits === 0 && this.steps % STEPS_PER_START === 0) this.restart();
    return undefined;
  }

  /** The CPU is at the start's instruction again. */
  private revisit(): IdleVerdict {
    const { state } = this.executor;
    if (this.start.state.every((word, i) => word === state[i])) {
      if (!this.isRecording) return this.beginRecording();
      if (this.memoryCameBack()) return this.loop();
      // The first iteration may have overwritten old values on the stack, so the next gets a
      // chance. That uses up so many visits that a loop which really changes memory fails soon.
      this.visits += MAX_VISITS / 2;
      this.restart();
    } else if (this.visits === 0) {
      // The start may hold register values from before the loop, which will never come back.
      this.restart();
    }
    return ++this.visits > MAX_VISITS + 2 ? 'busy' : undefined;
  }

  /**
   * If all that the iteration read is as it was, the next one would do just the same. A loop that
   * keeps interrupts off may not change memory even for a moment: it could be releasing a lock and
   * taking it again, and would be parked while it held it.
   */
  private memoryCameBack(): boolean {
    return this.start.acceptsInterrupts
      ? this.executor.mmu.ram.holds(this.inputs)
      : !this.changedMemory;
  }

  private loop(): IdleLoop {
    const { executor } = this;
    return {
      state: this.start.state,
      stackPage: stackPageOf(executor),
      inputs: this.inputs,
      steps: this.stepsSinceStart,
      expiry: executor.now + IDLE_LOOP_LIFETIME,
      renewals: 0,
    };
  }

  /** The limits begin afresh, with the iteration that has just ended as the first visit. */
  private beginRecording(): undefined {
    this.isRecording = true;
    this.steps = this.stepsSinceStart = 0;
    this.visits = 1;
  }

  /** Takes the present moment as the start of an iteration. */
  private restart(): void {
    this.start = startHere(this.executor);
    this.stepsSinceStart = 0;
    this.accessed.clear();
    this.inputs = [];
    this.changedMemory = false;
  }
}
