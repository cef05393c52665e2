import { ENTER, splitKeys, textOf } from '../../console';
import { Lanes, type TracedProcess } from '../../guest/schedule';
import type { Lab, PrintedLine } from '../lab';
import { fail } from './check';
import { withWholeTurns } from './whole-turns';

/** In ticks. No scene of the probe's takes a tenth of it. */
const PATIENCE = 1000;
const KEY_PATIENCE = 100;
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
  readonly lanes: Lanes;
  /** The processes that it made, in order. The shell's child is first. */
  readonly processes: readonly TracedProcess[];
  /** The time when it was over, or was given up. */
  readonly end: number;
  readonly finished: boolean;
  /** The probe's, with this key. Fails if there are none. */
  reports(this: void, key: string): Report[];
}

function parseReport({ text: line, position }: PrintedLine): Report[] {
  const [, key, numbers, text] = REPORT.exec(line) ?? [];
  if (!key) return [];
  const [pid, ...values] = numbers.trim().split(' ').map(Number);
  return [{ key, pid, values, text: text.trim(), position }];
}

/** One scene at the console of a machine that has just booted: real keys in, screen and trace out. */
export class Trial {
  /** Every key so far, as a terminal would send it. */
  typed = '';

  constructor(
    readonly lab: Lab,
    private readonly quanta: number,
  ) {}

  /** All 25 rows as one line, since a long line runs from one into the next. */
  get screen(): string {
    return textOf(this.lab.machine.screen.cells);
  }

  type(keys: string): void {
    const { runtime, machine } = this.lab;
    for (const key of splitKeys(keys)) {
      this.typed += key;
      runtime.type(key);
      if (!this.lab.run(KEY_PATIENCE, () => runtime.backlog === 0)) {
        throw this.lab.hang('The kernel stopped reading the keyboard.');
      }
    }
    if (!keys.endsWith(ENTER)) this.lab.run(2, () => machine.idle);
  }

  /**
   * Types a command, or just Enter to end a line, and runs until the next prompt or for so many
   * ticks, or until shortly after `enough`.
   */
  watch(keys: string, ticks: number, enough = (): boolean => false): Outcome {
    const { lab } = this;
    const [firstLine, firstChange] = [lab.lines.length + 1, lab.trace.log.changes.length];
    const residents = new Set(lab.trace.table.all().map(({ pid }) => pid));
    // It goes in as the debugger will type it, so that a rerun keeps close to these tick numbers.
    if (keys === '') this.type(ENTER);
    else {
      this.typed += keys + ENTER;
      lab.runtime.addCommand(keys);
    }
    const atPrompt = (): boolean => lab.runtime.atPrompt;
    const finished = lab.run(ticks, () => atPrompt() || enough()) && lab.run(2, atPrompt);

    const { changes, processes, end } = lab.trace.schedule(firstChange);
    const lines = lab.lines.slice(firstLine);
    const reports = lines.flatMap(parseReport);
    const longestTurn = lab.system.schedFlag === 'FCFS' ? Infinity : this.quanta;
    return {
      lines: lines.map(({ text }) => text),
      lanes: new Lanes(withWholeTurns(changes, longestTurn)),
      processes: processes.filter(({ pid }) => !residents.has(pid)).sort((a, b) => a.pid - b.pid),
      end,
      finished,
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
    throw this.lab.hang(`${what} had not ended after ${ticks} ticks.`);
  }

  probe(part: string): Outcome {
    const outcome = this.command(`probe ${part}`);
    outcome.reports('done');
    return outcome;
  }
}
