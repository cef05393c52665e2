import type { DebugProtocol as Dap } from '@vscode/debugprotocol';
import assert from 'node:assert/strict';
import type { DebugClient } from '../support/debug-client';
import { specimenTree, useSpecimens } from './specimen';

/** The stops and starts from now on, in words. */
function followMoves(client: DebugClient): () => string[] {
  const from = client.events.length;
  return () =>
    client.events.slice(from).flatMap(({ event, body }) => {
      if (event === 'stopped') return (body as Dap.StoppedEvent['body']).reason;
      if (event !== 'continued') return [];
      return (body as Dap.ContinuedEvent['body']).allThreadsContinued ? 'all go on' : 'one goes on';
    });
}

function threadEvents({ events }: DebugClient, id: number): string[] {
  return (events.filter(({ event }) => event === 'thread') as Dap.ThreadEvent[])
    .filter(({ body }) => body.threadId === id)
    .map(({ body }) => body.reason);
}

describe('what a client is told of stopping and running', () => {
  const specimens = useSpecimens();

  it('is that all threads go on at each move, in either direction', async () => {
    const client = await specimens.stopAt('inspect: multiplies');
    const moves = followMoves(client);
    await client.walk('next', 'stepBack', 'stepOut');
    await client.go('xv6/travel', { at: 0 });
    assert.deepEqual(
      moves(),
      ['step', 'step', 'step', 'goto'].flatMap((reason) => ['all go on', reason]),
    );
  });

  it('has no states while xv6 runs, and follows births, new names and deaths', async () => {
    const client = await specimens.boot([]);
    await client.runUntilShown('$');
    const names = async (): Promise<string[]> => (await client.threads()).map(({ name }) => name);
    const atPrompt = ['CPU 0 scheduler', 'CPU 1 scheduler', 'init (pid 1)', 'sh (pid 2)'];
    assert.deepEqual(await names(), atPrompt);

    await client.breakIn('cat:main');
    await client.type('cat\r');
    const { threadId } = await client.stopped();
    const earlier = threadEvents(client, threadId);
    assert.equal(earlier[0], 'started');
    assert.match((await names())[4], /^cat \(pid 3\): RUNNING/);

    await client.request('continue', { threadId });
    await client.until(
      () => threadEvents(client, threadId).length > earlier.length,
      'news of the new name',
    );
    assert.deepEqual(await names(), [...atPrompt, 'cat (pid 3)']);
    await client.type('\x04');
    await client.until(() => threadEvents(client, threadId).includes('exited'), 'news of the exit');
  });

  it('lists the thread that stopped first', async () => {
    const client = await specimens.stopAt('inspect: begins');
    const { threads } = await client.request<Dap.ThreadsResponse>('threads');
    assert.deepEqual(
      threads.map(({ name }) => name.split(' ')[0]),
      ['specimen', 'CPU', 'CPU', 'init', 'sh'],
    );
  });

  it('is nothing, and no error, about a stop that is over', async () => {
    const client = await specimens.stopAt('inspect: multiplies');
    const [{ id: frameId }] = await client.stack();
    const variablesReference = await client.scope('Locals');
    const askLate = async (): Promise<void> => {
      assert.deepEqual(await client.request('scopes', { frameId }), { scopes: [] });
      assert.deepEqual(await client.children(variablesReference), []);
      const watch = { frameId, expression: 'counter', context: 'watch' };
      assert.equal(await client.refusal('evaluate', watch), 'Not available: xv6 has run on.');
    };
    await client.go('next');
    await askLate();
    await client.runUntilShown('total 69');
    await askLate();
  });

  it('is one stop at the moment that the launch names, each time that it is passed', async () => {
    const stopAt = { position: 3_000_000, text: 'This is the moment.' };
    const client = await specimens.launch({ tree: specimenTree(), stopAt });
    const { reason, text } = await client.stopped();
    assert.deepEqual([reason, text], ['goto', stopAt.text]);
    const registers = await client.values('Registers');
    await client.go('reverseContinue');
    assert.equal((await client.go('continue')).reason, 'goto');
    assert.deepEqual(await client.values('Registers'), registers);
    await client.runUntilShown('$');
  });
});
