import type { DebugProtocol as Dap } from '@vscode/debugprotocol';
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { EventEmitter } from 'node:events';
import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { packageRoot } from '../../src/build';
import { PlainConsole } from '../../src/debug-adapter/plain-console';
import { DebugClient } from '../support/debug-client';
import { copySpecimenTree, SPECIMEN, specimenTree, useSpecimens } from './specimen';

/** `xv6-workbench dap`, as another editor starts it. */
class DapProcess extends EventEmitter {
  private readonly child = spawn(process.execPath, [join(packageRoot(), 'dist/cli.js'), 'dap']);
  private buffered = Buffer.alloc(0);

  constructor() {
    super();
    this.child.on('close', () => this.emit('exit'));
    this.child.stdout.on('data', (chunk: Buffer) => {
      this.buffered = Buffer.concat([this.buffered, chunk]);
      while (this.takeMessage());
    });
  }

  postMessage(message: unknown): void {
    const body = JSON.stringify(message);
    this.child.stdin.write(`Content-Length: ${Buffer.byteLength(body)}\r\n\r\n${body}`);
  }

  private takeMessage(): boolean {
    const header = /^Content-Length: (\d+)\r\n\r\n/.exec(this.buffered.toString('latin1', 0, 40));
    const end = header ? header[0].length + Number(header[1]) : Infinity;
    if (!header || this.buffered.length < end) return false;
    const body = this.buffered.toString('utf8', header[0].length, end);
    this.buffered = this.buffered.subarray(end);
    this.emit('message', JSON.parse(body));
    return true;
  }
}

function printed({ events }: DebugClient): string {
  return (events.filter(({ event }) => event === 'output') as Dap.OutputEvent[])
    .map(({ body }) => (body.category === 'stdout' ? body.output : ''))
    .join('');
}

const prints = (client: DebugClient, pattern: RegExp): Promise<boolean> =>
  client.until(() => pattern.test(printed(client)), `${pattern} as output`);

const enter = (client: DebugClient, line: string): Promise<string> =>
  client.evaluate(line, { context: 'repl' });

describe('an editor with no terminal for xv6', () => {
  const specimens = useSpecimens();
  let client: DebugClient;
  before(async () => {
    client = await new DebugClient(new DapProcess()).launch({ tree: specimenTree() });
    await client.request('configurationDone');
  });
  after(() => client.close());

  for (const console of ['screen', 'serial'] as const) {
    it(`gets the ${console} console as output, and types from its debug console`, async () => {
      await client.startAfresh({ tree: specimenTree(), console });
      await prints(client, /init: starting sh\n\$ $/);
      await enter(client, 'cat README');
      await enter(client, 'cat');
      await enter(client, 'heard');
      await prints(client, /heard\n(.*\n)*heard\n/);
      await enter(client, '^D');
      await prints(client, /heard\n\$ $/);
      const readme = readFileSync(join(client.tree, 'README'), 'utf8');
      assert.ok(printed(client).includes(`$ cat README\n${readme}$ cat\n`), printed(client));
      await client.shows('heard');
      assert.match(await client.evaluate('ticks', { context: 'watch' }), /^\d+$/);
    });
  }

  it('evaluates while stopped, and prints nothing again while it searches the past', async () => {
    await client.startAfresh({ tree: specimenTree(), commands: ['specimen'], stopOnEntry: true });
    await client.stopped();
    await client.runTo(SPECIMEN, 'main: exits');
    assert.equal(await enter(client, 'counter'), '69');
    const result = await client.request<Dap.EvaluateResponse>('evaluate', {
      expression: '&counter',
    });
    assert.deepEqual(Object.keys(result), [
      'result',
      'type',
      'variablesReference',
      'memoryReference',
      'presentationHint',
    ]);
    const before = printed(client);
    assert.match(before, /total 69/);
    await client.breakAt(SPECIMEN, 'inspect: begins');
    await client.go('reverseContinue');
    assert.equal(printed(client), before);
    await client.request('continue', { threadId: client.threadId });
    await prints(client, /total 69[^]*total 69/);
  });

  it('hears how a long build is going', async () => {
    const tree = copySpecimenTree();
    appendFileSync(join(tree, 'Makefile'), 'fs.img: slow\nslow:\n\tsleep 100\n');
    client.events.length = 0;
    const restarting = client.send('restart', { arguments: { tree } });
    await client.until(() => /^Still building after \d+ s/m.test(client.output), 'a reminder');
    await client.request('cancel', await client.event('progressStart'));
    assert.equal((await restarting).success, false);
  });

  it('is not what the extension is: that gets the console once, and evaluates at any time', async () => {
    const extension = await specimens.boot([]);
    await extension.runUntilShown('$');
    assert.match(await enter(extension, 'ticks'), /^\d+$/);
    assert.equal(extension.output, '');
  });

  it('is shown a line again if it is edited after it was shown', () => {
    let endLine = (_line: string): void => undefined;
    const console = {
      unfinishedText: '',
      onLine: (listener: typeof endLine) => (endLine = listener),
    };
    const plain = new PlainConsole(console, () => false);
    const after = (unfinishedText: string): string => (
      Object.assign(console, { unfinishedText }),
      plain.take()
    );
    assert.deepEqual(['$ ', '$ lx', '$ l', '$ ls'].map(after), ['$ ', 'lx', '', '\n$ ls']);
    endLine('$ ls');
    assert.equal(after('$ '), '\n$ ');
    endLine('$');
    assert.equal(after(''), '\n');
  });
});
