import assert from 'node:assert/strict';
import type { ScheduleRequests } from '../../src/debug-adapter/schedule-protocol';
import { Lanes } from '../../src/analyses/schedule';
import { type DebugClient, useDebugClients } from '../support/debug-client';

async function ask<Name extends keyof ScheduleRequests>(
  client: DebugClient,
  name: Name,
  args: ScheduleRequests[Name][0],
): Promise<ScheduleRequests[Name][1]> {
  return (await client.request(name, args)) as ScheduleRequests[Name][1];
}

describe("the adapter's schedule requests", () => {
  const newClient = useDebugClients();

  /** At rest, with `cat` waiting for keys and `wc` for `cat`. */
  async function inPipeline(): Promise<DebugClient> {
    const commands = ['ls', 'cat | wc'];
    const client = await newClient().launch({ schedFlag: 'DML', cpus: 1, commands });
    await client.request('configurationDone');
    for (;;) {
      const { processes } = await ask(client, 'xv6/processes', {});
      if (processes.filter(({ waitsOn }) => waitsOn && waitsOn !== 'a child').length === 2) {
        if (processes.some(({ waitsOn }) => waitsOn?.includes('pipe'))) break;
      }
    }
    await client.go('pause');
    return client;
  }

  it('list what each process waits on, and show its thread', async () => {
    const client = await inPipeline();
    const { processes } = await ask(client, 'xv6/processes', {});
    const [init, wc] = ['init', 'wc'].map((name) => processes.find((row) => row.name === name)!);
    assert.deepEqual([init.pid, init.state, init.waitsOn], [1, 'SLEEPING', 'a child']);
    assert.match(wc.waitsOn ?? '', /^0x[\da-f]{8} in piperead$/);

    await ask(client, 'xv6/showThread', { threadId: wc.threadId });
    await client.stopped();
    assert.ok((await client.functions()).includes('piperead'));
    assert.match(await client.refusal('xv6/showThread', { threadId: 999 }), /gone/);
  });

  it('go back to any moment, and forward again', async () => {
    const client = await inPipeline();
    const { schedule, next, now: present } = await ask(client, 'xv6/schedule', {});
    const { pid } = schedule.processes.find(({ name }) => name === 'ls')!;
    const turn = new Lanes(schedule.changes).turnsOf(pid).at(-1)!;
    const middle = (turn.start + turn.end) / 2;

    for (const at of [middle, turn.start]) {
      await ask(client, 'xv6/travel', { at, pid });
      assert.equal((await client.stopped()).reason, 'goto');
      const { processes, now } = await ask(client, 'xv6/processes', {});
      assert.ok(Math.abs(now - at) < 0.01, `asked for ${at}, and got ${now}`);
      const row = processes.at(-1)!;
      assert.deepEqual(
        [row.pid, row.state, row.cpu, row.threadId],
        [pid, 'RUNNING', 0, client.threadId],
      );
    }
    const later = await ask(client, 'xv6/schedule', next);
    assert.deepEqual([later.reset, later.schedule.changes], [false, []]);

    await ask(client, 'xv6/travel', { at: present + 1000 });
    await client.stopped();
    assert.ok(Math.abs((await ask(client, 'xv6/processes', {})).now - present) < 1.01);

    await ask(client, 'xv6/travel', { at: middle });
    await client.stopped();
    await client.type('x');
    const changed = await ask(client, 'xv6/schedule', next);
    assert.equal(changed.reset, true);
    assert.ok(changed.schedule.changes.every(({ at }) => at <= turn.end));
    assert.match(await client.refusal('xv6/travel', { at: 'soon' }), /time in ticks/);
  });
});
