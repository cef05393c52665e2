import type { Board } from './board';
import type { Executor } from './executor';
import type { Jitter } from './jitter/jitter';
import { randomBelow, type RandomState } from './random';
import type { VirtualCpu } from './virtual-cpu';

/**
 * In a round every CPU runs up to the same time, one after another. Rounds are short just after
 * something has happened, when CPUs are likely to hand each other work, and double from there.
 */
const enum Length {
  Shortest = 8_000,
  LongestShared = 250_000,
  LongestAlone = 1_000_000,
  LongestIdle = 10_000_000,
}

/** A turn runs on until interrupts are enabled, so that it seldom ends with a spinlock held. */
const MAX_OVERTIME = 50_000;
/**
 * One round in this many allows no overtime, or races in code with interrupts off would never show.
 */
const ABRUPT_ONE_IN = 16;
/** With jitter, a round that CPUs share is halved up to this many times. */
const MAX_HALVINGS = 5;

export interface RoundState extends RandomState {
  /** How many rounds have begun. */
  begun: number;
  start: number;
  end: number;
  /** How long past `end` a turn may last while its CPU has interrupts off. */
  overtime: number;
  /** The most that the next round may last. */
  length: number;
  /** The CPUs that have yet to finish their turn in this round. */
  queue: readonly number[];
}

/**
 * Decides each round's length and order, from nothing but the seed and the state of the machine.
 */
export class Rounds {
  state: RoundState;

  constructor(
    private readonly executor: Executor,
    private readonly board: Board,
    private readonly cpus: readonly VirtualCpu[],
    seed: number,
    private readonly jitter: Jitter | undefined,
  ) {
    this.state = {
      begun: 0,
      start: 0,
      end: 0,
      overtime: 0,
      length: Length.Shortest,
      random: seed | 0,
      queue: [],
    };
  }

  begin(): void {
    const { state, jitter } = this;
    const running = this.shuffled(
      this.cpus.filter((cpu) => cpu.activity === 'running' && !jitter?.isStalled(cpu)),
    );
    const longest = running.length > 1 ? Length.LongestShared : Length.LongestAlone;
    let length = Math.min(state.length, longest);
    state.begun++;
    state.start = state.end;
    state.length = length * 2;
    if (jitter && running.length > 1) length >>= this.random(MAX_HALVINGS + 1);
    state.overtime = this.cpus.length > 1 && this.random(ABRUPT_ONE_IN) !== 0 ? MAX_OVERTIME : 0;
    // CPUs that are not running come last, to take any interrupt that the others send them.
    state.queue = [...running, ...this.cpus.filter((cpu) => !running.includes(cpu))].map(
      (cpu) => cpu.index,
    );
    state.end =
      state.start + (running.length > 0 ? length - this.random(length / 4) : Length.LongestIdle);
    this.endBy(this.board.alarms.next);
    if (jitter) this.endBy(jitter.nextRelease);
  }

  endBy(time: number): void {
    const { state } = this;
    if (time >= state.end) return;
    state.end = Math.max(Math.ceil(time), state.start + 1);
    this.executor.cutShort();
  }

  /** Ends this round soon and makes the next ones short, since a CPU has something new to do. */
  shorten(): void {
    this.state.length = Length.Shortest;
    this.endBy(this.executor.now + Length.Shortest);
  }

  private shuffled(cpus: VirtualCpu[]): VirtualCpu[] {
    for (let i = cpus.length - 1; i > 0; i--) {
      const j = this.random(i + 1);
      [cpus[i], cpus[j]] = [cpus[j], cpus[i]];
    }
    return cpus;
  }

  private random(limit: number): number {
    return randomBelow(this.state, limit);
  }
}
