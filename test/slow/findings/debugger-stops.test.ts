import type { DebugProtocol as Dap } from '@vscode/debugprotocol';
import assert from 'node:assert/strict';
import type { FindingRequests } from '../../../src/debug-adapter/findings-protocol';
import type { FindingList } from '../../../src/debug-adapter/protocol';
import type { DebugClient } from '../../support/debug-client';
import { BLUNDERS, Mischief, specimenTree, useSpecimens } from '../../debugger/specimen';

const RELEASED_FILTERS = ['panic', 'process-fault', 'triple-fault', 'unsupported'];

async function listOf(client: DebugClient): Promise<FindingList> {
  return (await client.request('xv6/findings')) as FindingList;
}

async function kindsOf(client: DebugClient): Promise<string[]> {
  return (await listOf(client)).findings.map(({ kind }) => kind);
}

async function continueToFinding(client: DebugClient): Promise<string> {
  const { reason, threadId } = await client.go('continue');
  assert.equal(reason, 'exception');
  const info = await client.request<Dap.ExceptionInfoResponse>('exceptionInfo', { threadId });
  return `${info.exceptionId}\n${info.description}`;
}

/** The frame that an editor opens. */
async function openedFrame(client: DebugClient): Promise<Dap.StackFrame> {
  const frame = (await client.stack()).find(({ presentationHint }) => !presentationHint);
  assert.ok(frame);
  return frame;
}

async function assertOpens(client: DebugClient, text: string): Promise<void> {
  assert.equal((await openedFrame(client)).line, client.lineOf(BLUNDERS, text));
}

const timesSaid = (client: DebugClient, text: string): number =>
  client.output.split(text).length - 1;

describe('findings in the debugger', () => {
  const specimens = useSpecimens();

  it('lead a crash with its cause, and go back to its place with the variables', async () => {
    const client = await specimens.boot(Mischief.keepLock);
    await client.breakAt(BLUNDERS, { text: 'peek: takes', logMessage: 'peeks at {limit}' });
    const explanation = /^Lock misuse\npeek\(\) took left .*\nThen: Kernel panic: acquire/;
    assert.match(await continueToFinding(client), explanation);
    assert.match(client.output, /^peeks at 7\npeeks at 8\nLock misuse: [^]*\nKernel panic/);
    assert.equal(timesSaid(client, 'peeks at'), 2);
    assert.deepEqual(await kindsOf(client), ['lock-misuse', 'panic']);

    const [place] = (await listOf(client)).findings[0].places;
    await client.go('xv6/goTo', place);
    await assertOpens(client, 'peek: takes');
    assert.equal(await client.evaluate('limit', { frameId: (await openedFrame(client)).id }), '7');
    await client.go('xv6/return');
    assert.equal((await client.functions())[0], 'panic');

    await client.go('xv6/goTo', place);
    assert.match(await continueToFinding(client), explanation);
    assert.equal(timesSaid(client, 'Lock misuse: peek'), 1);
    await client.runUntilShown('panic: acquire');
    assert.deepEqual(await kindsOf(client), ['lock-misuse', 'panic']);
  });

  it('go away with the future that they were in', async () => {
    const client = await specimens.boot(Mischief.keepLock);
    await continueToFinding(client);
    await client.go('xv6/goTo', (await listOf(client)).findings[0].places[0]);
    await client.evaluate('tally = 100');
    assert.deepEqual(await kindsOf(client), []);
    await client.type(`${Mischief.hang}\r`);
    assert.match(await continueToFinding(client), /^Hang\n/);
  });

  it('stop a deadlock in a thread that waits, even during a step, and again from the past', async () => {
    const client = await specimens.boot(Mischief.deadlock);
    await client.runTo(BLUNDERS, 'take_both: wants');
    assert.equal((await client.go('next')).description, 'Deadlock');
    await assertOpens(client, 'take_both: wants');

    await client.go('stepBack');
    assert.match(await continueToFinding(client), /^Deadlock\n/);
    await client.request('continue', { threadId: client.threadId });
    assert.equal((await client.go('pause')).reason, 'pause');
    assert.equal(timesSaid(client, 'Deadlock: '), 1);
  });

  it('are only printed for a client that knows no filter for them, or is not debugging', async () => {
    const client = await specimens.boot(Mischief.hang);
    await client.request('setExceptionBreakpoints', { filters: RELEASED_FILTERS });
    await client.request('continue', { threadId: client.threadId });
    await client.until(() => client.output.includes('Hang: '), 'the report');
    assert.equal((await client.go('pause')).reason, 'pause');

    await specimens.launch({ tree: specimenTree(), commands: [Mischief.keepLock], noDebug: true });
    await client.shows('panic: acquire');
    assert.deepEqual(await kindsOf(client), ['lock-misuse', 'panic']);
    assert.equal(timesSaid(client, 'Kernel panic'), 1);
    assert.ok(!client.events.some(({ event }) => event === 'stopped'));
  });

  it('stop at a race under "sanitize", and go on with no line lost or repeated', async () => {
    const client = await specimens.boot(Mischief.race, { sanitize: true });
    await client.breakAt(BLUNDERS, { text: 'blunder: counts', logMessage: 'counts {$pid}' });
    await client.request('setExceptionBreakpoints', { filters: ['race'] });
    assert.match(await continueToFinding(client), /^Data race\n.*tally/);
    await assertOpens(client, 'blunder: counts');

    await client.type('specimen sa');
    await client.type('ve\r');
    await client.runUntilShown('saved');
    assert.equal(timesSaid(client, 'counts '), 6);
    assert.deepEqual(await kindsOf(client), ['race']);
    assert.doesNotMatch(client.output, /new future/);
  });

  it('come from a check of the run so far, which leaves it as it was', async () => {
    const client = await specimens.boot([Mischief.race, 'echo done', 'specimen']);
    await client.runInto('echo:main');
    await client.breakAt(BLUNDERS, 'blunder: counts');
    type Checked = FindingRequests['xv6/checkRun'][1];
    const cancelled = client.request('xv6/checkRun');
    await client.go('pause');
    assert.equal(((await cancelled) as Checked).cancelled, true);

    const { findings } = (await client.request('xv6/checkRun')) as Checked;
    await client.stopped();
    assert.deepEqual(
      findings.map(({ kind }) => kind),
      ['race'],
    );
    assert.match(await client.where(), /^echo\.c main/);
    assert.ok(client.events.some(({ event }) => event === 'progressUpdate'));

    await client.runUntilShown('first 5');
    client.events.length = 0;
    const dropped = client.request('xv6/checkRun');
    await client.request('cancel', await client.event('progressStart'));
    assert.equal(((await dropped) as Checked).cancelled, true);
    const checking = client.request('xv6/checkRun');
    await client.type('specimen save\r');
    assert.equal(((await checking) as Checked).findings.length, 1);
    await client.shows('saved');
  });

  it('refuse a moment that the run has not had, and a kind that does not exist', async () => {
    const client = await specimens.boot([]);
    assert.match(await client.refusal('xv6/goTo', { position: 1e12 }), /not part of this run/);
    const restart = { arguments: { tree: specimenTree(), ignore: ['races'] } };
    assert.match(await client.refusal('restart', restart), /"races" is no kind of finding/);
  });
});
