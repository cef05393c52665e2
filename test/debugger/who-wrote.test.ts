import assert from 'node:assert/strict';
import type { FindingRequests } from '../../src/debug-adapter/findings-protocol';
import type { DebugClient } from '../support/debug-client';
import { sharingTree } from './sharing-tree';
import { SPECIMEN, useSpecimens } from './specimen';

type Answer = FindingRequests['xv6/whoWrote'][1];

/** The answer, without line numbers. */
async function whoWrote(client: DebugClient, name: string, more: object = {}): Promise<string> {
  const { text } = (await client.request('xv6/whoWrote', { name, ...more })) as Answer;
  await client.stopped();
  return text.replace(/ \(\w+\.[chS]:\d+\)/g, '');
}

describe('"Who Wrote This?"', () => {
  const specimens = useSpecimens();

  it('goes from write to write, past breakpoints and logpoints, and returns', async () => {
    const client = await specimens.stopAt('inspect: prints');
    await client.breakAt(SPECIMEN, 'twice: begins', { text: 'factorial: ends', logMessage: 'LOG' });
    const origin = await client.where();
    assert.equal(
      await whoWrote(client, 'counter'),
      'counter was last changed from 8 to 14 by factorial, for specimen (pid 3).',
    );
    assert.equal(await client.where(), 'specimen.c factorial: counter += rest;');
    assert.equal(await client.evaluate('counter'), '8');
    assert.match(await whoWrote(client, 'counter,x'), /^counter was last changed from 6 to 8 by/);

    await client.go('xv6/return');
    assert.deepEqual([await client.where(), await client.evaluate('counter')], [origin, '14']);
    assert.match(await client.refusal('xv6/return'), /nowhere to return to/);
    assert.doesNotMatch(client.output, /LOG/);
    await client.runUntilShown('total 69 abc');
  });

  it("takes a row of Variables, and shows the thread and the helper's caller", async () => {
    const client = await specimens.stopAt('inspect: prints');
    const variablesReference = await client.scope('Process');
    assert.match(
      await whoWrote(client, 'name', { variablesReference }),
      /^\$proc->name was last written by exec, through safestrcpy, for \w+ \(pid 3\)\.$/,
    );
    const opened = (await client.stack()).find(({ presentationHint }) => !presentationHint);
    assert.equal(opened?.name, 'exec');
    assert.match(await whoWrote(client, '$proc->pid'), /to 3 by allocproc, for sh \(pid 2\)/);
    assert.equal(await client.evaluate('$pid'), '2');
  });

  it('stays where it is for a first value, a stale stack slot and an edit', async () => {
    const client = await specimens.stopAt('inspect: begins');
    const origin = await client.where();
    assert.match(await whoWrote(client, 'shown.colour'), /^Nothing has .* since exec gave it/);
    assert.match(await whoWrote(client, 'squares[999]'), /^Nothing has .* since exec gave it/);
    assert.match(await whoWrote(client, 'letters'), /since inspect\(\) was called.*earlier calls/);
    assert.match(await whoWrote(client, 'ptable.proc[60].pid'), /since the boot loader gave it/);
    assert.match(await whoWrote(client, '*(int *)0x80002000'), /since the recording began/);
    await client.evaluate('counter = 7');
    assert.equal(
      await whoWrote(client, 'counter'),
      'counter was last changed by you, in the debugger.',
    );
    assert.equal(await client.where(), origin);
    assert.match(await client.refusal('xv6/return'), /nowhere to return to/);
  });

  it('says that the CPU itself fills in a trap frame', async () => {
    const client = await specimens.boot('specimen');
    await client.runInto({ name: 'sys_getpid', condition: '$proc->name == "specimen"' });
    assert.match(
      await whoWrote(client, '$proc->tf->eip'),
      /by the CPU itself, on a trap in getpid/,
    );
  });

  it('says why a value that is not in memory has no write', async () => {
    const client = await specimens.stopAt('inspect: loops');
    const refusal = (name: string): Promise<string> => client.refusal('xv6/whoWrote', { name });
    assert.match(await refusal('i'), /^i is kept in the register \$\w+ here.*-O0/);
    assert.match(await refusal('$eax'), /^\$eax is a register/);
    assert.match(await refusal('counter + 1'), /is worked out/);
    assert.match(await refusal('*(int *)0x500000'), /is not mapped/);
    assert.match(await refusal('nothing'), /nothing/);
  });

  it('follows a variable through the copy that fork makes', async () => {
    const client = await specimens.stopAt('wander: asks', 'specimen crowd');
    assert.match(await whoWrote(client, 'shown.colour'), /since exec gave it .* for pid 3\.$/);
    const frameId = (await client.stack()).at(-1)?.id;
    assert.match(await whoWrote(client, 'argv[1][0]', { frameId }), /since exec gave it/);
  });

  it('follows it through copy-on-write, and to a page that was put in its place', async () => {
    const client = await specimens.boot('twins', { tree: sharingTree(), cpus: 1 });
    await client.runTo('twins.c', 'page.mine = 3');
    assert.equal(
      await whoWrote(client, 'page.name'),
      'page.name was last written by main, through strcpy, for twins (pid 3). ' +
        'Then the kernel copied its page, in unshare.',
    );
    await client.runTo('twins.c', 'ends');
    assert.match(await whoWrote(client, 'page.mine'), /by kalloc.* before its page was mapped/);
  });

  it('can be cancelled, and then all is as it was', async () => {
    const client = await specimens.stopAt('wander: is done', 'specimen crowd');
    const [origin, threadId] = [await client.where(), client.threadId];
    client.events.length = 0;
    const asked = client.request('xv6/whoWrote', { name: 'ptable.proc[60].pid' });
    const { progressId } = (await client.event('progressStart')) as { progressId: string };
    await client.request('cancel', { progressId });
    assert.equal(((await asked) as Answer).cancelled, true);
    assert.equal((await client.stopped()).threadId, threadId);
    assert.equal(await client.where(), origin);
  });
});
