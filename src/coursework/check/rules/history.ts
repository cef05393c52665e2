import { MAX_HISTORY } from '../../assignment';
import type { Check } from '../check';
import { fail, type Moment } from '../verdict';
import type { Outcome, Trial } from '../trial';
import { type Editing, editing, Key } from './editing';

const FEW = ['echo one', 'echo the second', 'echo 3'];
const MANY = Array.from({ length: MAX_HISTORY + 4 }, (_, index) => `echo line ${index + 1}`);
const PROBE = 'probe history';

interface HistoryEntry extends Moment {
  readonly id: number;
  readonly result: number;
  readonly overrun: number;
  readonly text: string;
}

function entriesOf({ reports }: Outcome): HistoryEntry[] {
  return reports('history').map(({ values: [id, result, overrun], ...report }) => {
    return { ...report, id, result, overrun };
  });
}

function enter(trial: Trial, lines: readonly string[]): void {
  for (const line of lines) trial.command(line);
}

const afterFew = (trial: Trial): HistoryEntry[] => (
  enter(trial, FEW),
  entriesOf(trial.probe('history'))
);
const afterMany = (trial: Trial): HistoryEntry[] => (
  enter(trial, MANY),
  entriesOf(trial.probe('history'))
);
const copied = (entries: HistoryEntry[]): string[] =>
  entries.filter(({ result }) => result === 0).map(({ text }) => text);

function goUp(line: Editing): void {
  enter(line.trial, FEW);
  line.expect(Key.up, 'After three commands and ↑', `${FEW[2]}|`);
  line.expect(Key.up, 'After three commands and ↑ ↑', `${FEW[1]}|`);
  line.expect(Key.up, 'After three commands and ↑ ↑ ↑', `${FEW[0]}|`);
}

/**
 * The assignment does not say whether id 0 is the oldest line or the newest, nor whether the
 * running command is in the history yet. These checks accept each reading.
 */
export const HISTORY_CHECKS: readonly Check[] = [
  { id: 'history.up', title: '↑ shows an older line', judge: editing(goUp) },
  {
    id: 'history.down',
    title: '↓ shows a newer line',
    needs: 'history.up',
    judge: editing((line) => {
      // An index that runs one step ahead shows only when the turn is before the oldest line.
      enter(line.trial, FEW);
      line.expect(Key.up.repeat(2) + Key.down, 'After ↑ ↑ ↓', `${FEW[2]}|`);
      line.expect(Key.up.repeat(2) + Key.down, 'After ↑ ↑ ↓ ↑ ↑ ↓', `${FEW[1]}|`);
      line.expect(Key.down, 'After ↑ ↑ ↓ ↑ ↑ ↓ ↓', `${FEW[2]}|`);
    }),
  },
  {
    id: 'history.edit',
    title: 'A recalled line can be edited and run',
    needs: 'history.up',
    judge: editing((line) => {
      line.trial.command('echo abc');
      line.expect(`${Key.up}${Key.backspace}xy`, 'After ↑, Backspace and "xy"', 'echo abxy|');
      line.submit('abxy');
    }),
  },
  {
    id: 'history.copy',
    title: 'history() copies a line and returns 0',
    calls: ['history'],
    judge(exam) {
      const entries = exam.play(afterFew);
      const lost = FEW.find((line) => !copied(entries).includes(line));
      const seen = entries.slice(0, 4).map(({ result, text }) => `${result} "${text}"`);
      if (lost) fail(`No id gave 0 and "${lost}". Ids 0 to 3 gave ${seen.join(', ')}.`);
      const spilt = entries.find(({ overrun }) => overrun > 0);
      if (spilt)
        fail(`history(buffer, ${spilt.id}) wrote past the 128 bytes of its buffer.`, spilt);
    },
  },
  {
    id: 'history.empty',
    title: 'history() returns -1 for an empty slot',
    calls: ['history'],
    judge(exam) {
      const entries = exam.play(afterFew);
      if (entries.every(({ result }) => result === -1)) {
        fail('history returns -1 for every id, as a call does that the kernel does not have.');
      }
      // Of the ids that give the same line, only the first can be its slot.
      const lines = new Set([...FEW, PROBE]);
      const wrong = entries
        .filter(({ result, text }) => result !== -1 && !lines.delete(text))
        .at(-1);
      if (!wrong) return;
      fail(
        `After 4 lines, history(buffer, ${wrong.id}) returned ${wrong.result}; expected -1.`,
        wrong,
      );
    },
  },
  {
    id: 'history.range',
    title: 'history() returns -2 for an id outside 0 to 15',
    calls: ['history'],
    judge(exam) {
      const wrong = entriesOf(exam.probe('bad-ids')).find(({ result }) => result !== -2);
      if (wrong) fail(`history(buffer, ${wrong.id}) returned ${wrong.result}; expected -2.`, wrong);
      if (exam.play(afterFew).every(({ result }) => result === -2)) {
        fail('history returns -2 for every id, even from 0 to 15.');
      }
    },
  },
  {
    id: 'history.capacity',
    title: `The kernel keeps the last ${MAX_HISTORY} lines`,
    calls: ['history'],
    needs: 'history.copy',
    judge(exam) {
      const kept = copied(exam.play(afterMany));
      const typed = kept.includes(PROBE) ? [...MANY, PROBE] : MANY;
      const lost = typed.slice(-MAX_HISTORY).findLast((line) => !kept.includes(line));
      if (!lost) return;
      fail(
        `After ${typed.length} lines no id gave "${lost}", which is one of the last ${MAX_HISTORY}.`,
      );
    },
  },
  {
    id: 'history.command',
    title: 'The history command of sh prints the list',
    judge(exam) {
      const { lines } = exam.play((trial) => (enter(trial, FEW), trial.command('history')));
      const lost = FEW.find((typed) => !lines.some((line) => line.includes(typed)));
      if (lost) fail(`"history" did not print "${lost}". It began with "${lines[0] ?? ''}".`);
    },
  },
];
