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
