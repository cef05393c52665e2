import assert from 'node:assert/strict';
import { checkRunOptions, powerOn, type RunOptions, type Runtime } from '../../src/recording';
import { UserError } from '../../src/user-error';
import { buildSystem } from '../support/guest';
import { TestTerminal } from '../support/terminal';
import { unrulyTree } from './unruly-tree';

async function start(options: RunOptions): Promise<{
  runtime: Runtime;
  shown: () => Promise<string[]>;
}> {
  const terminal = new TestTerminal(100, 12);
  const system = await buildSystem({ tree: unrulyTree() });
  const runtime = await powerOn(system, options, {
    onTerminalData: (data) => void terminal.write(data),
  });
  runtime.console.resize({ columns: 100, rows: 12 });
  return { runtime, shown: () => terminal.write('').then(() => terminal.lines) };
}

describe('the run loop', () => {
  for (const console of ['screen', 'serial'] as const) {
    it(`loses no line of endless output on the ${console} console, and can be stopped`, async () => {
      const { runtime, shown } = await start({ console, commands: ['unruly flood'] });
      const stopping = new AbortController();
      // A timer, so that this also shows that the loop lets the event loop run.
      runtime.console.onLine((line) => line === 'flood 1500' && setTimeout(() => stopping.abort()));
      assert.equal(await runtime.run({ signal: stopping.signal }), undefined);
      const lines = await shown();
      const flood = lines.slice(lines.indexOf('flood 0'), -1);
      assert.ok(flood.length >= 1500);
      assert.deepEqual(
        flood,
        flood.map((_, n) => `flood ${n}`),
      );
    });
  }

  it('makes the same run whether it is paced or not, and paced never runs ahead', async () => {
    const ends = [];
    for (const paced of [false, true]) {
      const { runtime, shown } = await start({ commands: ['unruly nap 100', 'echo done'] });
      const began = performance.now();
      await runtime.run({ paced, until: () => runtime.atPrompt });
      if (paced) assert.ok(performance.now() - began > 900);
      ends.push([runtime.machine.now, runtime.machine.position, await shown()]);
    }
    assert.deepEqual(ends[1], ends[0]);
  });

  it('still takes keys during a fork bomb', async () => {
    const { runtime } = await start({ commands: ['unruly bomb'] });
    const lines: string[] = [];
    runtime.console.onLine((line) => lines.push(line));
    await runtime.run({ until: () => lines.includes('$ unruly bomb') });
    const later = runtime.machine.now + 200_000_000;
    await runtime.run({ until: () => runtime.machine.now > later });
    runtime.type('\x10');
    await runtime.run({ until: () => lines.filter((line) => / unruly/.test(line)).length > 4 });
  });

  it('replays typed commands without typing them twice, and takes a new future', async () => {
    const { runtime, shown } = await start({});
    const toPrompt = (): Promise<unknown> => runtime.run({ until: () => runtime.atPrompt });
    await toPrompt();
    const atFirstPrompt = runtime.checkpoint();
    const before = await shown();
    runtime.type('ls\nls\n');
    await toPrompt();
    const { now, position } = runtime.machine;
    const after = await shown();

    runtime.restore(atFirstPrompt);
    runtime.flush();
    assert.deepEqual(await shown(), before);
    await runtime.run({ until: () => runtime.machine.now >= now });
    assert.deepEqual([runtime.machine.position, await shown()], [position, after]);

    runtime.restore(atFirstPrompt);
    runtime.type('echo other\n');
    await toPrompt();
    assert.deepEqual(await shown(), [...before.slice(0, -1), '$ echo other', 'other', '$']);
  });

  it('names the option that is wrong', () => {
    const wrong = {
      cpus: 9,
      seed: 0.5,
      engine: 'kvm',
      console: 1,
      commands: 'ls',
      prompt: '(',
      disk: '',
    };
    for (const [name, value] of Object.entries(wrong)) {
      assert.throws(
        () => checkRunOptions({ [name]: value }),
        (error) => error instanceof UserError && error.message.startsWith(`"${name}" must be`),
      );
    }
  });
});
