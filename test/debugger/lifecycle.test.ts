import type { DebugProtocol as Dap } from '@vscode/debugprotocol';
import assert from 'node:assert/strict';
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { CANCELLED, type CustomEvents, ErrorId } from '../../src/debug-adapter/protocol';
import { useDebugClients } from '../support/debug-client';
import { copySpecimenTree, SPECIMEN, specimenTree } from './specimen';

describe('a debug session', () => {
  const newClient = useDebugClients();

  it('stops in scheduler() and trap(), runs a command, and restarts with another policy', async () => {
    const client = await newClient().launch();
    const [placed] = await client.breakAt('kernel/proc.c', 'void scheduler(void)');
    assert.equal(placed.verified, true);
    const stop = await client.start();
    assert.deepEqual([stop.reason, stop.hitBreakpointIds], ['breakpoint', [placed.id]]);
    const [top] = await client.stack();
    assert.deepEqual(
      [top.name, top.source?.path, top.line],
      ['scheduler', join(client.tree, 'kernel/proc.c'), placed.line],
    );
    assert.match((await client.values('Registers')).eip, /^0x801\w+ <scheduler\+\d+>$/);

    await client.breakAt('kernel/proc.c');
    await client.runInto('trap');
    assert.match((await client.functions()).join(), /^trap,alltraps \[[\w ]+\],/);

    await client.runUntilShown('$');
    await client.type('ls\r');
    await client.shows('usertests');
    assert.equal((await client.go('pause')).reason, 'pause');

    const [kept] = await client.breakIn('scheduler');
    await client.request('restart', { arguments: { tree: client.tree, schedFlag: 'FCFS' } });
    assert.deepEqual((await client.stopped()).hitBreakpointIds, [kept.id]);
    assert.match(await client.evaluate('policy.name'), /"FCFS"$/);

    await client.request('terminate');
    await client.event('terminated');
    assert.match(await client.refusal('continue'), /not running/);
  });

  it('stops in the boot sector, in real mode and in C', async () => {
    const client = await newClient().launch({ tree: specimenTree() });
    await client.breakAt('boot/bootasm.S', 'cld');
    await client.start();
    assert.equal(await client.where(), 'bootasm.S start: cld');
    assert.match(await client.evaluate('$eip'), /^0x7c01/);
    await client.go('next');
    assert.match(await client.where(), /^bootasm.S start: movb/);
    await client.runTo('boot/bootmain.c', 'header->magic');
    assert.equal(await client.evaluate('*(unsigned *)0x10000,x'), '0x464c457f');
    await client.runTo('kernel/entry.S', '%ecx, %cr3');
    assert.equal(await client.evaluate('$cr0 >> 31'), '0');
    assert.match(await client.where(), /^entry.S \w+: movl %ecx, %cr3/);
  });

  it('ignores breakpoints when run without debugging', async () => {
    const args = { tree: specimenTree(), noDebug: true, commands: ['specimen'] };
    const client = await newClient().launch(args);
    const [refused] = await client.breakIn('scheduler');
    assert.match(refused.message ?? '', /without debugging/);
    await client.request('configurationDone');
    await client.shows('total 69');
  });

  it('reports a failed build on its line, and keeps the machine from before', async () => {
    const tree = copySpecimenTree();
    const client = await newClient().launch({ tree, stopOnEntry: true });
    await client.start();
    await client.event('xv6/diagnostics');
    appendFileSync(join(tree, SPECIMEN), 'int broken = ;\n');
    const response = (await client.send('restart')) as Dap.ErrorResponse;
    assert.equal(response.body.error?.id, ErrorId.buildFailed);
    const { diagnostics } = (await client.event(
      'xv6/diagnostics',
    )) as CustomEvents['xv6/diagnostics'];
    const error = diagnostics.find(({ severity }) => severity === 'error');
    assert.deepEqual(
      [error?.file, error?.line],
      [join(tree, SPECIMEN), client.lineOf(SPECIMEN, 'int broken')],
    );
    assert.equal((await client.functions())[0], 'main');
  });

  it('cancels a build, and can then launch', async () => {
    const client = newClient();
    await client.request('initialize', { supportsProgressReporting: true });
    const launching = client.send('launch', { tree: specimenTree(), schedFlag: 'SML' });
    const { progressId } = await client.event<Dap.ProgressStartEvent>('progressStart');
    await client.request('cancel', { progressId });
    assert.equal((await launching).message, CANCELLED);
    await client.launch({ tree: specimenTree(), stopOnEntry: true });
    assert.equal((await client.start()).reason, 'entry');
  });
});
