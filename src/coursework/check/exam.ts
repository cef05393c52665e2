import type { Lab } from '../lab';
import type { TreeHeaders } from './tree-headers';
import { type Outcome, Trial } from './trial';

export type Scene<T> = (trial: Trial, exam: Exam) => T;

interface Performance {
  /** Returns what the scene did, or throws what it threw. */
  readonly result: () => unknown;
  readonly typed: string;
  readonly screen: string;
}

/** Lines of the console that go with a failure. */
const LAST_LINES = 8;

/** A booted machine on which scenes are played, each from the first prompt and at most once. */
export class Exam {
  readonly prompt: string;
  /** The scene that was last asked for, which is the evidence for a verdict. */
  latest?: Performance;
  private readonly reset: () => void;
  private readonly performances = new Map<unknown, Performance>();

  constructor(
    readonly lab: Lab,
    readonly headers: TreeHeaders,
  ) {
    this.prompt = lab.runtime.console.textBeforeCursor;
    this.reset = lab.checkpoint();
  }

  play<T>(scene: Scene<T>, key: unknown = scene): T {
    this.latest = this.performances.get(key) ?? this.perform(scene);
    this.performances.set(key, this.latest);
    return this.latest.result() as T;
  }

  /** Plays the scene that is just `probe part`. */
  probe(part: string): Outcome {
    return this.play((trial) => trial.probe(part), part);
  }

  private perform(scene: Scene<unknown>): Performance {
    const { lab } = this;
    const trial = new Trial(lab, this.headers.quanta);
    let result: () => unknown;
    this.reset();
    try {
      // A key sent at the very moment of the checkpoint would belong to every scene after it.
      lab.run(0.1);
      const value = scene(trial, this);
      result = () => value;
    } catch (error) {
      result = () => {
        throw error;
      };
    }
    const lines = lab.lines.slice(-LAST_LINES).map(({ text }) => text);
    const screen = [...lines, lab.runtime.console.unfinishedText].join('\n');
    return { result, typed: trial.typed, screen };
  }
}
