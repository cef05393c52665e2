import { COLUMNS } from '../../../console';
import { fail } from '../verdict';
import type { Exam } from '../exam';
import type { Trial } from '../trial';

export const Key = {
  up: '\x1b[A',
  down: '\x1b[B',
  right: '\x1b[C',
  left: '\x1b[D',
  backspace: '\x7f',
} as const;

/** Types at the shell's prompt, and holds the screen to what should be there. */
export class Editing {
  constructor(
    readonly trial: Trial,
    private readonly prompt: string,
  ) {}

  /** `|` in `expected` marks the caret. `when` is as in "After ←". */
  expect(keys: string, when: string, expected: string): void {
    this.trial.type(keys);
    const { screen, lab } = this.trial;
    const start = screen.trimEnd().lastIndexOf(this.prompt.trimEnd()) + this.prompt.length;
    const line = screen.slice(start).trimEnd();
    const caret = lab.screen.cursor - start;
    const text = expected.replace('|', '');
    if (line !== text) {
      const seen = line.slice(0, 3 * COLUMNS).replace(/ {5,}/g, (gap) => `(${gap.length} spaces)`);
      fail(`${when} the screen showed "${seen}"; expected "${text}".`);
    }
    if (caret !== expected.indexOf('|')) {
      const place = `${caret} characters into "${text}"`;
      fail(`${when} the cursor was ${place}; expected ${expected.indexOf('|')}.`);
    }
  }

  /** Presses Enter on a line that is `echo` and these words. */
  submit(words: string): void {
    const printed = this.trial.command('').lines.join('\n');
    // The echo of the line itself may be left in pieces above.
    if (printed.split('\n').at(-1)?.trim() === words) return;
    fail(`Enter on "echo ${words}" printed ${JSON.stringify(printed.slice(0, 200))}.`);
  }
}

/** Makes a check's `judge` of some steps at the keyboard. */
export function editing(steps: (line: Editing) => void): (exam: Exam) => void {
  const scene = (trial: Trial, { prompt }: Exam): void => steps(new Editing(trial, prompt));
  return (exam) => exam.play(scene);
}
