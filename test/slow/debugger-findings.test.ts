import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { prepareSystem } from '../../src/build';
import { huntForRaces } from '../../src/coursework';
import type { FindingList } from '../../src/debug-adapter/protocol';
import { BLUNDERS, Mischief, SPECIMEN, specimenTree, useSpecimens } from '../debugger/specimen';
import type { DebugClient } from '../support/debug-client';

/** A panic with no cause, after enough work that the search for one takes a while. */
const SLOW_TO_DIAGNOSE = ['specimen crowd', Mischief.panic];

async function listOf(client: DebugClient): Promise<FindingList> {
  return (await client.request('xv6/findings')) as FindingList;
}

async function openedLine(client: DebugClient): Promise<number | undefined> {
  return (await client.stack()).find(({ presentationHint }) => !presentationHint)?.line;
}

describe('the debugger, while it looks for a cause', () => {
  const specimens = useSpecimens();

  async function runIntoSearch(): Promise<DebugClient> {
    const client = await specimens.boot(SLOW_TO_DIAGNOSE);
    client.events.length = 0;
    await client.request('continue', { threadId: client.threadId });
    await client.event('progressStart');
    return client;
  }

  it('stops at the crash when it is paused', async () => {
    const client = await runIntoSearch();
    assert.equal((await client.go('pause')).description, 'Panic');
    assert.equal((await client.functions())[0], 'panic');
    assert.match(client.output, /was cancelled\.\nKernel panic/);
    await client.runUntilShown('panic: mischief');
  });

  it('keeps keys, the screen and a resize for afterwards', async () => {
    const client = await runIntoSearch();
    const screen = await client.screen();
    await Promise.all([client.type('x'), client.request('xv6/resize', { columns: 80, rows: 24 })]);
    assert.equal((await client.stopped()).description, 'Panic');
    assert.equal(await client.screen(), screen);
    assert.equal((await listOf(client)).findings.at(-1)?.kind, 'panic');
    assert.doesNotMatch(client.output, /new future/);
  });

  it('says no more of that run once it is restarted', async () => {
    const client = await runIntoSearch();
    await client.request('restart', {
      arguments: { tree: specimenTree(), commands: ['specimen'] },
    });
    await client.event('xv6/booted');
    const since = client.events.length;
    await client.shows('first 5');
    await sleep(200);
    const late = client.events.slice(since).map(({ event }) => event);
    assert.deepEqual(
      late.filter((event) => /findings|stopped|terminated/.test(event)),
      [],
    );
    assert.doesNotMatch(client.output, /panic|error/i);
  });
});

describe("a finding's place", () => {
  const specimens = useSpecimens();

  it("is a killed process's own line, and the finding is listed once", async () => {
    const client = await specimens.boot(['specimen wild', 'specimen wild', 'specimen']);
    await client.request('setExceptionBreakpoints', { filters: [] });
    await client.runUntilShown('first 5');
    const { findings } = await listOf(client);
    assert.equal(findings.length, 1);
    await client.go('xv6/goTo', findings[0].places[0]);
    assert.equal(await openedLine(client), client.lineOf(SPECIMEN, 'misbehave: wild'));
  });

  it("holds in a new session, for a hunt's finding, until the user changes the run", async () => {
    const system = await prepareSystem({ tree: specimenTree() });
    const options = { commands: [Mischief.race], seed: 1, jitter: true, seeds: 4 };
    const [{ launch, places }] = (await huntForRaces(system, options)).findings;
    const [earlier, later] = [...places].sort((a, b) => a.position - b.position);
    const stopAt = { ...earlier, direct: true };
    const client = await specimens.launch({
      ...launch,
      tree: specimenTree(),
      sanitize: false,
      stopAt,
    });
    const line = client.lineOf(BLUNDERS, 'blunder: counts');
    assert.deepEqual(
      [(await client.stopped()).threadId, await openedLine(client)],
      [earlier.threadId, line],
    );
    const { threadId } = await client.go('xv6/goTo', { ...later, asLaunched: true });
    assert.deepEqual([threadId, await openedLine(client)], [later.threadId, line]);

    await client.go('xv6/goTo', earlier);
    await client.evaluate('tally = 9');
    assert.match(await client.refusal('xv6/goTo', { ...later, asLaunched: true }), /not part of/);
  });
});
