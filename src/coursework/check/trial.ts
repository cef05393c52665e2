import { ENTER, splitKeys, textOf } from '../../console';
import { Lanes, type TracedProcess } from '../../analyses/schedule';
import type { KilledProcess, Lab, PrintedLine } from '../lab';
import { fail, type Replay } from './verdict';
import { withWholeTurns } from './whole-turns';

/** In ticks. No scene of the probe's takes a tenth of it. */
const PATIENCE = 1000;
const KEY_PATIENCE = 100;
/** Changes of state and printed lines. A true `sanity 2` has 2,000, and each costs the host time. */
const MOST_EVENTS = 60_000;
const REPORT = /@(\w+)((?: -?\d+)+) :(.*)$/;

/** A line that the probe printed. */
export interface Report {
  readonly key: string;
  readonly pid: number;
  readonly values: readonly number[];
  readonly text: string;
  readonly position: number;
}

/** What came of one command. */
export interface Outcome {
  readonly lines: readonly string[];
  /** The same lines, with their moments. */
  readonly printed: readonly PrintedLine[];
  readonly lanes: Lanes;
  readonly killed: readonly KilledProcess[];
  /** The processes that it made, in order. The shell's child is first. */
  readonly processes: readonly TracedProcess[];
  /** The time when it was over, or was given up. */
  readonly end: number;
  readonly finished: boolean;
  /** If it did not finish, as in "3000 ticks". */
  readonly limit: string;
  /** All of the probe's, in order. */
  readonly allReports: readonly Report[];
  /** The probe's, with this key. Fails if there are none. */
  reports(this: void, key: string): Report[];
}

function parseReport({ text: line, position }: PrintedLine): Report[] {
  const [, key, numbers, text] = REPORT.exec(line) ?? [];
  if (!key) return [];
  const [pid, ...values] = numbers.trim().split(' ').map(Number);
  return [{ key, pid, values, text: text.trim(), position }];
}

export function expectNoneKilled([first]: readonly KilledProcess[]): void {
  if (first) fail(first.text, first);
}

/** One scene at the console of a machine that has just booted: real keys in, screen and trace out. */
export class Trial {
  readonly input: Replay['input'][number][] = [];

  constructor(
    readonly lab: Lab,
    /** In ticks. */
    private readonly longestTurn: number,
  ) {}

  /** All 25 rows as one line, since a long line runs from one into the next. */
  get screen(): string {
    return textOf(this.lab.screen.cells);
  }

  /** Types, and gives the kernel the time to show the result. */
  type(keys: string): void {
    for (const key of splitKeys(keys)) this.press(key);
    this.lab.run(2, () => this.lab.machine.idle);
  }

  /**
   * Types a command, or just Enter to end a line, and runs until the next prompt or for so many
   * ticks, or until shortly after `enough`.
   */
  watch(keys: string, ticks: number, enough = (): boolean => false): Outcome {
    const { lab } = this;
    const [firstLine, firstKilled] = [lab.lines.length + 1, lab.killed.length];
    const firstChange = lab.trace.log.changes.length;
    const residents = new Set(lab.trace.table.all().map(({ pid }) => pid));
    for (const key of splitKeys(keys + ENTER)) this.press(key);
    const atPrompt = (): boolean => lab.recording.atPrompt;
    const isFull = (): boolean => lab.trace.log.changes.length + lab.lines.length > MOST_EVENTS;
    const finished =
      lab.run(ticks, () => atPrompt() || enough() || isFull()) &&
      lab.run(2, () => atPrompt() || isFull()) &&
      atPrompt();

    const { changes, processes, end } = lab.trace.schedule(firstChange);
    const lines = lab.lines.slice(firstLine);
    const reports = lines.flatMap(parseReport);
    return {
      lines: lines.map(({ text }) => text),
      printed: lines,
      lanes: new Lanes(withWholeTurns(changes, this.longestTurn)),
      killed: lab.killed.slice(firstKilled),
      processes: processes.filter(({ pid }) => !residents.has(pid)).sort((a, b) => a.pid - b.pid),
      end,
      finished,
      limit: isFull()
        ? `${MOST_EVENTS.toLocaleString('en')} changes of state and lines of output`
        : `${ticks} ticks`,
      allReports: reports,
      reports(key) {
        const found = reports.filter((report) => report.key === key);
        const last = lines.at(-1)?.text ?? '';
        return found.length > 0
          ? found
          : fail(`"${keys}" ended early. Its last line was "${last}".`);
      },
    };
  }

  /** As `watch`, for a command that has to end. */
  command(keys: string, ticks = PATIENCE): Outcome {
    const outcome = this.watch(keys, ticks);
    if (outcome.finished) return outcome;
    const what = keys === '' ? 'The command' : `"${keys}"`;
    throw this.lab.hang(`${what} had not ended after ${outcome.limit}.`);
  }

  probe(part: string, ticks?: number): Outcome {
    const outcome = this.command(`probe ${part}`, ticks);
    expectNoneKilled(outcome.killed);
    outcome.reports('done');
    return outcome;
  }

  /** A single key goes to the machine at once, so its time is all that a replay needs. */
  private press(key: string): void {
    const { recording, machine } = this.lab;
    this.input.push({ time: machine.now, text: key });
    recording.type(key);
    if (!this.lab.run(KEY_PATIENCE, () => recording.backlog === 0)) {
      throw this.lab.hang('The kernel stopped reading the keyboard.');
    }
  }
}
