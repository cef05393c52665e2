import type { Board } from '../x86/board-contract';
import type { Executor } from '../x86/cpu/executor';
import type { Processor } from './processor';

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
/** But one in this many does end where it falls, or races in such code would never show. */
const ABRUPT_ONE_IN = 16;

export interface RoundState {
  begun: number;
  start: number;
  end: number;
  overtime: number;
  length: number;
  random: number;
  /** The CPUs that have yet to finish their turn in this round. */
  queue: readonly number[];
}

/** Decides who runs when, from nothing but the seed and the state of the machine. */
export class Rounds {
  state: RoundState;

  constructor(
    private readonly executor: Executor,
    private readonly board: Board,
    private readonly cpus: readonly Processor[],
    seed: number,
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
    const { state } = this;
    const running = this.shuffled(this.cpus.filter((cpu) => cpu.activity === 'running'));
    const longest = running.length > 1 ? Length.LongestShared : Length.LongestAlone;
    const length = Math.min(state.length, longest);
    state.begun++;
    state.start = state.end;
    state.length = length * 2;
    state.overtime = this.cpus.length > 1 && this.random(ABRUPT_ONE_IN) !== 0 ? MAX_OVERTIME : 0;
    // The others come last, to take any interrupt that these send them.
    state.queue = [...running, ...this.cpus.filter((cpu) => !running.includes(cpu))].map(
      (cpu) => cpu.index,
    );
    state.end =
      state.start + (running.length > 0 ? length - this.random(length / 4) : Length.LongestIdle);
    this.endBy(this.board.nextAlarm);
  }

  endBy(time: number): void {
    const { state } = this;
    if (time >= state.end) return;
    state.end = Math.max(Math.ceil(time), state.start + 1);
    this.executor.cutShort();
  }

  /** A CPU has been given something new to do. */
  quicken(): void {
    this.state.length = Length.Shortest;
    this.endBy(this.executor.now + Length.Shortest);
  }

  private shuffled(cpus: Processor[]): Processor[] {
    for (let i = cpus.length - 1; i > 0; i--) {
      const j = this.random(i + 1);
      [cpus[i], cpus[j]] = [cpus[j], cpus[i]];
    }
    return cpus;
  }

  /** A counter through an integer hash, so that neighbouring seeds give unrelated runs. */
  private random(below: number): number {
    let x = (this.state.random = (this.state.random + 0x9e3779b9) | 0);
    x = Math.imul(x ^ (x >>> 16), 0x85ebca6b);
    x = Math.imul(x ^ (x >>> 13), 0xc2b2ae35);
    return ((x ^ (x >>> 16)) >>> 0) % Math.floor(below);
  }
}
