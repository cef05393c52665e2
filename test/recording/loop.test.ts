import assert from 'node:assert/strict';
import { checkRunOptions, powerOn, type RunOptions, type Recording } from '../../src/recording';
import { UserError } from '../../src/user-error';
import { buildSystem } from '../support/guest';
import { TestTerminal } from '../support/terminal';
import { unrulyTree } from './unruly-tree';

async function start(options: RunOptions): Promise<{
  recording: Recording;
  shown: () => Promise<string[]>;
}> {
  const terminal = new TestTerminal(100, 12);
  const system = await buildSystem({ tree: unrulyTree() });
  const recording = await powerOn(system, options, {
    onTerminalData: (data) => void terminal.write(data),
  });
  recording.console.resize({ columns: 100, rows: 12 });
  return { recording, shown: () => terminal.write('').then(() => terminal.lines) };
}

describe('the run loop', () => {
  for (const console of ['screen', 'serial'] as const) {
    it(`loses no line of endless output on the ${console} console, and can be stopped`, async () => {
      const { recording, shown } = await start({ console, commands: ['unruly flood'] });
      const stopping = new AbortController();
      // A timer, so that this also shows that the loop lets the event loop run.
      recording.console.onLine(
        (line) => line === 'flood 1500' && setTimeout(() => stopping.abort()),
      );
      assert.equal(await recording.run({ signal: stopping.signal }), undefined);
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
      const { recording, shown } = await start({ commands: ['unruly nap 100', 'echo done'] });
      const began = performance.now();
      await recording.run({ paced, until: () => recording.atPrompt });
      if (paced) assert.ok(performance.now() - began > 900);
      ends.push([recording.machine.now, recording.machine.position, await shown()]);
    }
    assert.deepEqual(ends[1], ends[0]);
  });

  it('still takes keys during a fork bomb', async () => {
    const { recording } = await start({ commands: ['unruly bomb'] });
    const lines: string[] = [];
    recording.console.onLine((line) => lines.push(line));
    await recording.run({ until: () => lines.includes('$ unruly bomb') });
    const later = recording.machine.now + 200_000_000;
    await recording.run({ until: () => recording.machine.now > later });
    recording.type('\x10');
    await recording.run({ until: () => lines.filter((line) => / unruly/.test(line)).length > 4 });
  });

  it('replays typed commands without typing them twice, and takes a new future', async () => {
    const { recording, shown } = await start({});
    const toPrompt = (): Promise<unknown> => recording.run({ until: () => recording.atPrompt });
    await toPrompt();
    const atFirstPrompt = recording.history.checkpoint();
    const before = await shown();
    recording.type('ls\nls\n');
    await toPrompt();
    const { now, position } = recording.machine;
    const after = await shown();

    recording.history.restore(atFirstPrompt);
    recording.flush();
    assert.deepEqual(await shown(), before);
    await recording.run({ until: () => recording.machine.now >= now });
    assert.deepEqual([recording.machine.position, await shown()], [position, after]);

    recording.history.restore(atFirstPrompt);
    recording.type('echo other\n');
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
