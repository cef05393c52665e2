import fc from 'fast-check';
import assert from 'node:assert/strict';
import { ScreenConsole } from '../../src/console';
import { TestTerminal } from '../support/terminal';
import { FakeScreen } from './fake-screen';

class Bench {
  readonly guest = new FakeScreen();
  readonly console = new ScreenConsole(this.guest);
  readonly transcript: string[] = [];
  readonly terminal: TestTerminal;
  private output = '';

  constructor(columns = 80, rows = 25) {
    this.terminal = new TestTerminal(columns, rows);
    this.console.resize({ columns, rows });
    this.console.onLine((line) => this.transcript.push(line));
  }

  take(): void {
    this.output += this.console.takeOutput();
  }

  async show(): Promise<string[]> {
    this.take();
    await this.terminal.write(this.output);
    this.output = '';
    return this.terminal.lines;
  }
}

const numbered = (count: number): string[] => Array.from({ length: count }, (_, n) => `line ${n}`);
const asText = (lines: string[]): string => lines.map((line) => `${line}\n`).join('');

describe('the screen console', () => {
  it('shows and transcribes any output, in a terminal of any size, wherever the run is cut', async () => {
    const length = fc.oneof(fc.integer({ min: 0, max: 170 }), fc.constantFrom(0, 1, 79, 80, 81));
    const line = length.chain((size) =>
      fc.string({ unit: fc.constantFrom('a', 'b', ' '), minLength: size, maxLength: size }),
    );
    const repeated = fc.tuple(line, fc.constantFrom(1, 1, 1, 1, 30));
    const property = fc.asyncProperty(
      fc.array(repeated, { maxLength: 12 }),
      fc.constantFrom(80, 81, 200),
      fc.constantFrom(3, 12, 24, 25, 60),
      fc.integer({ min: 1, max: 3000 }),
      async (groups, columns, rows, cutEvery) => {
        const lines = groups.flatMap(([text, times]) => Array<string>(times).fill(text));
        const bench = new Bench(columns, rows);
        let steps = 0;
        bench.guest.interrupt = () => void (++steps % cutEvery === 0 && bench.take());
        bench.guest.print(`${asText(lines)}$ `);
        const folded = lines.flatMap((text) =>
          Array.from({ length: Math.floor(text.length / 80) + 1 }, (_, row) =>
            text.slice(row * 80, row * 80 + 80).trimEnd(),
          ),
        );
        assert.deepEqual(await bench.show(), [...folded, '$']);
        assert.deepEqual(bench.terminal.cursor, { line: folded.length, column: 2 });
        assert.deepEqual(
          bench.transcript,
          lines.map((text) => text.trimEnd()),
        );
        assert.equal(bench.console.unfinishedText, '$ ');
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 60 });
  });

  it('loses no line of a kernel that moves the cursor once for each write', async () => {
    const bench = new Bench();
    bench.guest.print(asText(numbered(100)), { lazily: true });
    assert.deepEqual(await bench.show(), numbered(100));
    assert.deepEqual(bench.transcript, numbered(100));
  });

  it('applies edits, also backwards across column 80', async () => {
    const bench = new Bench();
    bench.guest.print(`${asText(numbered(30))}$ ${'x'.repeat(85)}`);
    await bench.show();
    bench.guest.print(`${'\b'.repeat(82)}y\n`);
    assert.deepEqual(await bench.show(), [...numbered(30), '$ xxxy']);
    assert.deepEqual(bench.transcript, [...numbered(30), '$ xxxy']);
  });

  it('follows a line editor that writes straight into the screen', async () => {
    const bench = new Bench();
    bench.guest.print('$ ech hi');
    await bench.show();
    bench.guest.poke(0, 5, 'o hi');
    bench.guest.moveCursor(6);
    assert.deepEqual(await bench.show(), ['$ echo hi']);
    assert.deepEqual(bench.terminal.cursor, { line: 0, column: 6 });
    assert.equal(bench.console.textBeforeCursor, '$ echo');
  });

  it("shows the PC's colours, and leaves grey on black to the theme", async () => {
    const bench = new Bench();
    bench.guest.print('a', { colours: 0x1e });
    bench.guest.print('b', { colours: 0x04 });
    bench.guest.print('c');
    await bench.show();
    const colours = [0, 1, 2].map((column) => {
      const cell = bench.terminal.cell(0, column);
      return [cell?.getFgColor(), cell?.getBgColor()];
    });
    const [brightYellow, blue, red, theme] = [11, 4, 1, -1];
    assert.deepEqual(colours, [
      [brightYellow, blue],
      [red, theme],
      [theme, theme],
    ]);
  });

  it('shows code page 437, so that no byte can command the terminal', async () => {
    const bench = new Bench();
    bench.guest.print('\x1b[2J\xc9\xcd\xbb\x07\x9b\xe1\xfe\tz\n');
    assert.deepEqual(await bench.show(), ['←[2J╔═╗•¢ß■ z']);
    assert.deepEqual(bench.transcript, ['←[2J╔═╗•¢ß■\tz']);
  });

  it('reads a line of UTF-8 as that, even where a character is split between rows', async () => {
    const bench = new Bench();
    const long = `a${'я'.repeat(50)}`;
    const print = (text: string): void => bench.guest.print(Buffer.from(text).toString('latin1'));
    print(`café €\n${long}\n`);
    for (let line = 0; line < 25; line++) {
      bench.take();
      print('\n');
    }
    print('é$ ');
    const lines = await bench.show();
    assert.deepEqual(lines.filter(Boolean), ['café €', long.slice(0, 41), long.slice(41), 'é$']);
    assert.equal(bench.terminal.cursor.column, 3);
    assert.deepEqual(bench.transcript.slice(0, 2), ['café €', long]);
    assert.deepEqual(
      [bench.console.textBeforeCursor, bench.console.unfinishedText],
      ['é$ ', 'é$ '],
    );
  });

  it('takes neither a box nor a control character for UTF-8', async () => {
    const bench = new Bench();
    bench.guest.print('\xda\xc4\xbf\n\xc2\x9b2J\n');
    assert.deepEqual(await bench.show(), ['┌─┐', '┬¢2J']);
    assert.deepEqual(bench.transcript, ['┌─┐', '┬¢2J']);
  });

  it('transcribes wide characters, and leaves them as the PC shows them in a terminal', async () => {
    const bench = new Bench();
    bench.guest.print(Buffer.from('中\n').toString('latin1'));
    assert.deepEqual([await bench.show(), bench.transcript], [['Σ╕¡'], ['中']]);
  });

  it('hides and shows the cursor', () => {
    const bench = new Bench();
    bench.guest.textScreen.cursorVisible = false;
    assert.equal(bench.console.takeOutput(), '\x1b[?25l');
    bench.guest.textScreen.cursorVisible = true;
    assert.equal(bench.console.takeOutput(), '\x1b[?25h');
  });

  for (const cursorFirst of [false, true]) {
    it(`keeps a cleared screen in the scrollback (cursor moved ${cursorFirst ? 'first' : 'last'})`, async () => {
      const bench = new Bench(80, 12);
      bench.guest.print(asText(numbered(40)));
      await bench.show();
      if (cursorFirst) bench.guest.moveCursor(0);
      bench.guest.wipe();
      if (!cursorFirst) bench.guest.moveCursor(0);
      bench.guest.print('fresh\n');
      assert.deepEqual(await bench.show(), [...numbered(40), 'fresh']);
      assert.deepEqual(bench.terminal.visibleLines, ['fresh']);
      assert.deepEqual(bench.transcript, [...numbered(40), 'fresh']);
    });
  }

  it('shows a write to the top left cell that no cursor move follows', async () => {
    const bench = new Bench();
    bench.guest.print('one\ntwo\n');
    bench.guest.poke(0, 0, 'ONE');
    bench.guest.pass(10_000_000);
    assert.deepEqual(await bench.show(), ['ONE', 'two']);
  });

  it('keeps the cursor in view in a terminal shorter than the screen', async () => {
    const bench = new Bench(80, 5);
    bench.guest.print(asText(numbered(20)));
    await bench.show();
    bench.guest.moveCursor(80 + 2);
    await bench.show();
    assert.deepEqual(bench.terminal.visibleLines, numbered(5));
  });

  it('folds rows in a narrow terminal, and goes on after a resize', async () => {
    const bench = new Bench(10, 25);
    bench.guest.print('0123456789abcde\n$ 01234567');
    assert.deepEqual(await bench.show(), ['0123456789', 'abcde', '$ 01234567']);
    bench.guest.print('\b\b\b\b');
    assert.deepEqual(await bench.show(), ['0123456789', 'abcde', '$ 0123']);
    bench.terminal.resize(100, 25);
    bench.console.resize({ columns: 100, rows: 25 });
    bench.guest.print('456789\nok');
    assert.deepEqual(await bench.show(), ['0123456789', 'abcde', '$ 0123456789', 'ok']);
  });

  it("makes room for other text above the cursor's line", async () => {
    const bench = new Bench();
    bench.guest.print('one\n$ ls');
    await bench.terminal.write(`${bench.console.makeRoom()}a note\r\n`);
    bench.guest.print('\b\bcat');
    assert.deepEqual(await bench.show(), ['one', 'a note', '$ cat']);
  });

  it('survives a cursor beyond the screen', async () => {
    const bench = new Bench();
    bench.guest.print('text');
    bench.guest.moveCursor(0xffff);
    assert.deepEqual(await bench.show(), ['text']);
  });

  it('goes back and forth in time, scrollback included', async () => {
    const bench = new Bench();
    const checkpoint = (): (() => void) => {
      const parts = [bench.guest.checkpoint(), bench.console.checkpoint()];
      return () => parts.forEach((restore) => restore());
    };
    bench.guest.print(asText(numbered(40)));
    const early = checkpoint();
    bench.guest.print(asText(numbered(60)));
    const late = checkpoint();
    await bench.show();
    early();
    assert.deepEqual(await bench.show(), numbered(40));
    late();
    assert.deepEqual(await bench.show(), [...numbered(40), ...numbered(60)]);
  });

  it('reports output that never ends its line, so that memory stays bounded', () => {
    const bench = new Bench();
    bench.guest.print('x'.repeat(70_000));
    assert.deepEqual(bench.transcript, ['x'.repeat(64_000)]);
    assert.equal(bench.console.unfinishedText, 'x'.repeat(6000));
  });
});
