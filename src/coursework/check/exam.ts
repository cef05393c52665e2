import type { RunCheckpoint } from '../../recording';
import type { Lab } from '../lab';
import type { Replay, Setup } from './verdict';
import type { TreeHeaders } from './tree-headers';
import { type Outcome, Trial } from './trial';

export type Scene<T> = (trial: Trial, exam: Exam) => T;

interface SceneResult {
  /** Returns what the scene did, or throws what it threw. */
  readonly result: () => unknown;
  readonly input: Replay['input'];
  /** The machine's position when the scene ended. */
  readonly end: number;
  readonly screen: string;
}

/** Lines of the console that go with a failure. */
const LAST_LINES = 8;
/** Enough for the prompt to be recognised again, whichever scene came before. */
const SETTLING_TICKS = 3;

/** A booted machine on which scenes are played, each from the first prompt and at most once. */
export class Exam {
  readonly prompt: string;
  /** The scene that was last asked for, which is the evidence for a verdict. */
  latest?: SceneResult;
  private readonly firstPrompt: RunCheckpoint;
  private readonly results = new Map<unknown, SceneResult>();

  constructor(
    readonly lab: Lab,
    readonly headers: TreeHeaders,
    private readonly setup: Setup,
    /** Whether another check on this machine passes. */
    readonly passes: (id: string) => boolean,
  ) {
    this.prompt = lab.recording.console.textBeforeCursor;
    this.firstPrompt = lab.recording.history.checkpoint();
  }

  play<T>(scene: Scene<T>, key: unknown = scene): T {
    this.latest = this.results.get(key) ?? this.playAfresh(scene);
    this.results.set(key, this.latest);
    return this.latest.result() as T;
  }

  /** Plays the scene that is just `probe part`. */
  probe(part: string): Outcome {
    return this.play((trial) => trial.probe(part), part);
  }

  private playAfresh(scene: Scene<unknown>): SceneResult {
    const { lab } = this;
    const trial = new Trial(lab, this.setup.policy === 'FCFS' ? Infinity : this.headers.quanta);
    let result: () => unknown;
    lab.recording.history.restore(this.firstPrompt);
    lab.recording.dropFuture();
    try {
      lab.run(SETTLING_TICKS);
      const value = scene(trial, this);
      result = () => value;
    } catch (error) {
      result = () => {
        throw error;
      };
    }
    const lines = lab.lines.slice(-LAST_LINES).map(({ text }) => text);
    const screen = [...lines, lab.recording.console.unfinishedText].join('\n');
    return { result, input: trial.input, end: lab.machine.position, screen };
  }
}
