import assert from 'node:assert/strict';
import fc from 'fast-check';
import { Key, type TestGuest } from '../support/guest';
import { TestTerminal } from '../support/terminal';
import { LineModel, rowsOf } from '../kernel/line-model';
import { bootWithProbes } from '../kernel/probes';
import { press } from '../kernel/raw-input';

const COLUMNS = 80;

const printable = fc.integer({ min: 0x20, max: 0x7e }).map((code) => String.fromCharCode(code));
const repeated = (keys: string[], most: number): fc.Arbitrary<string[]> =>
  fc
    .tuple(fc.constantFrom(...keys), fc.integer({ min: 1, max: most }))
    .map(([key, times]) => Array<string>(times).fill(key));

/** Keys come in bursts, so that lines grow long and carets travel far. */
const burstOf = (character: fc.Arbitrary<string>): fc.Arbitrary<string[]> =>
  fc.oneof(
    { weight: 5, arbitrary: fc.array(character, { minLength: 1, maxLength: 70, size: 'max' }) },
    { weight: 5, arbitrary: repeated([Key.left, Key.right, Key.backspace, Key.delete], 45) },
    { weight: 1, arbitrary: repeated([Key.home, Key.end, Key.control('U')], 1) },
    { weight: 3, arbitrary: repeated([Key.up, Key.down], 4) },
    { weight: 2, arbitrary: repeated([Key.enter], 2) },
  );

const sessionOf = (
  character: fc.Arbitrary<string>,
): fc.Arbitrary<{ promptWidth: number; bursts: string[][] }> =>
  fc.record({
    promptWidth: fc.oneof(fc.constantFrom(0, 2, 79, 80), fc.nat(100)),
    bursts: fc.array(burstOf(character), { minLength: 30, maxLength: 60 }),
  });

/** Checks the rows from the cursor's upwards and downwards, as far as either side has any. */
function assertShows(
  actual: { rows: string[]; row: number; column: number },
  expected: { rows: string[]; row: number; column: number },
): void {
  const above = Math.min(actual.row, expected.row);
  const around = ({ rows, row, column }: typeof actual): object => ({
    rows: Array.from({ length: above + 4 }, (_, index) => rows[row - above + index] ?? ''),
    column,
  });
  assert.deepEqual(around(actual), around(expected));
}

function screenOf(guest: TestGuest): { rows: string[]; row: number; column: number } {
  return { rows: guest.screen, ...guest.cursor };
}

describe('the line editor, given random edits', () => {
  // A terminal that is wider than the screen must show the same.
  const setups = [
    ['keyboard', 80],
    ['serial', 80],
    ['serial', 200],
  ] as const;

  for (const [device, terminalWidth] of setups) {
    it(`agrees with a model, from the ${device} with ${terminalWidth} columns`, async () => {
      const property = fc.asyncProperty(sessionOf(printable), async ({ promptWidth, bursts }) => {
        const width = terminalWidth > COLUMNS ? promptWidth % COLUMNS : promptWidth;
        const guest = await bootWithProbes();
        const terminal = new TestTerminal(terminalWidth);
        let serial = '';
        guest.machine.hooks.onSerialOutput((byte) => (serial += String.fromCharCode(byte)));

        const command = `lines ${width}`;
        const prompt = '>'.repeat(width);
        const model = new LineModel([command]);
        const finishedRows: string[] = [];
        press(guest, device, command + Key.enter);

        for (const keys of bursts) {
          // The program answers each Enter before the next key comes.
          for (const piece of keys[0] === Key.enter ? keys : [keys.join('')]) {
            press(guest, device, piece);
          }
          for (const key of keys) {
            const line = model.press(key);
            if (line === undefined) continue;
            finishedRows.push(...rowsOf(prompt + line), ...rowsOf(`[${line}\\n]`));
          }

          const offset = width + model.caret;
          const lineRows = rowsOf(prompt + model.text);
          const caret = { row: Math.floor(offset / COLUMNS), column: offset % COLUMNS };
          assertShows(screenOf(guest), {
            rows: [...finishedRows, ...lineRows],
            row: finishedRows.length + caret.row,
            column: caret.column,
          });

          await terminal.write(serial.replaceAll('\n', '\r\n'));
          serial = '';
          // A terminal leaves its cursor at the margin after output that just fills a row.
          if (width === COLUMNS && terminal.cursor.column === COLUMNS) continue;
          const { line: row, column } = terminal.cursor;
          assertShows({ rows: terminal.lines, row, column }, { rows: lineRows, ...caret });
        }
      });
      await fc.assert(property, { seed: 80 + terminalWidth + device.length, numRuns: 12 });
    });
  }

  for (const columns of [23, 40, 79, 80, 120]) {
    it(`edits é and € through the serial console, in a terminal of ${columns} columns`, async () => {
      const session = sessionOf(fc.constantFrom('a', 'b', 'é', 'è', '€'));
      const property = fc.asyncProperty(session, async ({ promptWidth, bursts }) => {
        const prompt = '>'.repeat(promptWidth % COLUMNS);
        const width = Math.min(columns, COLUMNS);
        const guest = await bootWithProbes({ console: 'serial' });
        const terminal = new TestTerminal(columns);
        guest.recording.console.resize({ columns, rows: 25 });
        const model = new LineModel([`lines ${prompt.length}`]);
        guest.type(`lines ${prompt.length}${Key.enter}`);

        for (const keys of bursts) {
          for (const key of keys) {
            const line = model.press(key);
            press(guest, 'serial', Buffer.from(key).toString('latin1'));
            if (line !== undefined) assert.equal(guest.lines.at(-2), prompt + line);
          }
          await terminal.write(guest.recording.console.takeOutput());
          const offset = prompt.length + model.caret;
          const { line: row, column } = terminal.cursor;
          assertShows(
            { rows: terminal.lines, row, column },
            {
              rows: rowsOf(prompt + model.text, width),
              row: Math.floor(offset / width),
              column: offset % width,
            },
          );
        }
      });
      await fc.assert(property, { seed: columns, numRuns: 2 });
    });
  }
});
