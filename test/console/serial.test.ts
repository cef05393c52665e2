import fc from 'fast-check';
import assert from 'node:assert/strict';
import { SerialConsole } from '../../src/console';
import { TestTerminal } from '../support/terminal';

function connect(): {
  console: SerialConsole;
  lines: string[];
  send(data: string | Uint8Array): void;
} {
  let receive: (byte: number) => void;
  const onSerialOutput = (listener: typeof receive): (() => void) => {
    receive = listener;
    return () => undefined;
  };
  const console = new SerialConsole({ hooks: { onSerialOutput } });
  const lines: string[] = [];
  console.onLine((line) => lines.push(line));
  return { console, lines, send: (data) => Buffer.from(data).forEach((byte) => receive(byte)) };
}

describe('the serial console', () => {
  it('transcribes edited lines as a terminal shows them', async () => {
    const edits = ['\b', '\b \b', '\r', '\x1b[D', '\x1b[2C', '\x1b[K', '\x1b[1K', '\x1b[2K'];
    const token = fc.constantFrom(
      'a',
      'b',
      'é',
      '\x1b[P',
      '\x1b[2@',
      '\x1b[4G',
      '\x1b[31m',
      ...edits,
    );
    const property = fc.asyncProperty(fc.array(token, { maxLength: 20 }), async (tokens) => {
      const port = connect();
      const terminal = new TestTerminal();
      port.send(`${tokens.join('')}\nend\n`);
      await terminal.write(port.console.takeOutput());
      assert.deepEqual(port.lines, terminal.lines);
    });
    await fc.assert(property, { seed: 1, numRuns: 200 });
  });

  it('folds lines for a narrow terminal, and edits across the folds', async () => {
    const edits = [
      '\b',
      '\b \b',
      '\r',
      '\x1b[3D',
      '\x1b[2C',
      '\x1b[K',
      '\x1b[1K',
      '\x1b[P',
      '\x1b[2@',
    ];
    const token = fc.constantFrom('abc', 'dé', 'f', '\n', '\x1b[31m', ...edits);
    const tokenLists = fc.array(token, { maxLength: 25, size: 'max' });
    const property = fc.asyncProperty(
      tokenLists,
      fc.integer({ min: 2, max: 9 }),
      async (tokens, columns) => {
        const port = connect();
        const [narrow, wide] = [new TestTerminal(columns, 50), new TestTerminal()];
        port.console.resize({ columns, rows: 50 });
        let output = '';
        for (const text of [...tokens, '\n.']) {
          port.send(text);
          output += port.console.takeOutput();
        }
        await Promise.all([
          narrow.write(output),
          wide.write(`${tokens.join('')}\n.`.replaceAll('\n', '\r\n')),
        ]);
        const folded = wide.lines.flatMap(
          (line) => line.match(new RegExp(`.{1,${columns}}`, 'g')) ?? '',
        );
        assert.deepEqual(
          narrow.lines,
          folded.map((row) => row.trimEnd()),
        );
      },
    );
    await fc.assert(property, { seed: 2, numRuns: 150 });
  });

  it('keeps a folded line through a note and a resize', async () => {
    const port = connect();
    const terminal = new TestTerminal(5);
    port.console.resize({ columns: 5, rows: 25 });
    port.send('$ abcdef\b');
    await terminal.write(`${port.console.makeRoom()}note\r\n`);
    port.send('\b\b\bX');
    await terminal.write(port.console.takeOutput());
    assert.deepEqual(terminal.lines, ['note', '$ abX', 'def']);
    port.send('\x1b[3D');
    await terminal.write(port.console.takeOutput());
    terminal.resize(100, 25);
    port.console.resize({ columns: 100, rows: 25 });
    port.send('Y');
    await terminal.write(port.console.takeOutput());
    assert.deepEqual(terminal.lines, ['note', '$ YbXdef']);
  });

  it('joins a line that is edited across the right margin', () => {
    const port = connect();
    port.send(`${'a'.repeat(80)}\r\nbc\b\b\x1b[A\x1b[79CX\r\nYZ\n${'d'.repeat(80)}\n`);
    assert.deepEqual(port.lines, [`${'a'.repeat(79)}XYZ`, 'd'.repeat(80)]);
  });

  it('passes on colours, but nothing that queries the terminal or changes its settings', () => {
    const port = connect();
    port.send('\x1b[1;32mok\x1b[6n\x1b[?1049h\x1bc\x1b]52;c;AA\x07\u009b6n');
    assert.equal(port.console.takeOutput(), '\x1b[1;32mok52;c;AA6n');
  });

  it('marks bytes that are not UTF-8, and keeps what follows them', () => {
    const port = connect();
    port.send(Uint8Array.of(0xe9, 0x61, 0xff, 0x0a));
    assert.deepEqual(port.lines, ['\ufffda\ufffd']);
  });

  it('goes back in time', async () => {
    const port = connect();
    const terminal = new TestTerminal();
    port.send('one\n$ ');
    const restore = port.console.checkpoint();
    port.send('two\nthree\n');
    await terminal.write(port.console.takeOutput());
    restore();
    await terminal.write(port.console.takeOutput());
    assert.deepEqual(terminal.lines, ['one', '$']);
    assert.equal(port.console.textBeforeCursor, '$ ');
  });
});
