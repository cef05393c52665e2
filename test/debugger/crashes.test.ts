import type { DebugProtocol as Dap } from '@vscode/debugprotocol';
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { packageRoot } from '../../src/build';
import type { DebugClient } from '../support/debug-client';
import { Mischief, specimenTree, useSpecimens } from './specimen';

async function continueToCrash(client: DebugClient): Promise<string> {
  const { reason, threadId } = await client.go('continue');
  assert.equal(reason, 'exception');
  const info = await client.request<Dap.ExceptionInfoResponse>('exceptionInfo', { threadId });
  return `${info.exceptionId}\n${info.description}`;
}

describe('crashes', () => {
  const specimens = useSpecimens();

  it('stop a killed process at its fault, with the address and the reason in words', async () => {
    const acts: [string, RegExp, string][] = [
      ['wild', /page fault .* wrote to 0x500000, beyond the end of its memory/, 'misbehave,main'],
      ['pry', /read from 0x80100000, which belongs to the kernel/, 'misbehave,main'],
      ['divide', /divided by zero/, 'misbehave,main'],
      ['privileged', /executed cli, which only the kernel may/, 'misbehave,main'],
      ['jump', /jumped to 0x600000/, '0x00600000,misbehave,main'],
      ['overflow', /the stack has overflowed/, 'descend,misbehave,main'],
      ['return', /main returned without calling exit\(\)/, 'main'],
    ];
    const client = await specimens.boot(acts.map(([act]) => `specimen ${act}`));
    for (const [, reason, stack] of acts) {
      const explanation = await continueToCrash(client);
      assert.match(explanation, /^Process killed by a fault\nspecimen \(pid \d+\) was killed/);
      assert.match(explanation, reason);
      assert.equal([...new Set(await client.functions())].join(), stack);
    }
  });

  it("step back into a killed process's own code, and not into the kernel", async () => {
    const client = await specimens.boot(['specimen jump', 'specimen wild', 'specimen return']);
    const places = [];
    for (let count = 0; count < 3; count++) {
      await continueToCrash(client);
      places.push(...(await client.walk('stepBack')));
      await continueToCrash(client);
    }
    assert.deepEqual(places, [
      'specimen.c misbehave: ((void (*)(void))0x600000)();',
      'specimen.c misbehave: if (strcmp(act, "wild") == 0)',
      'specimen.c main: }',
    ]);
  });

  it('stop at a panic, with its message and stack', async () => {
    const client = await specimens.boot(Mischief.panic);
    assert.match(await continueToCrash(client), /Kernel panic: mischief was asked for/);
    assert.match((await client.functions()).join(), /^panic,mischief,sys_kill,.*,kill,main$/);
    assert.deepEqual(await client.walk('stepBack'), [
      'mischief.c mischief: panic("mischief was asked for");',
    ]);
    await continueToCrash(client);
    await client.runUntilShown('panic: mischief');
  });

  it('name the fault behind a panic', async () => {
    const client = await specimens.boot(Mischief.wildPointer);
    const line = client.lineOf('kernel/mischief.c', 'mischief: writes');
    const fault = `mischief (mischief.c:${line}) had a page fault (trap 14): it wrote to 0x7000000`;
    assert.ok((await continueToCrash(client)).includes(fault));
  });

  it('show no double fault when it is the iret that faults', async () => {
    const client = await specimens.boot('specimen');
    await client.runInto({ name: 'sys_getpid', condition: '$proc->name == "specimen"' });
    await client.evaluate('$proc->tf->cs = 0x7b');
    assert.match(await continueToCrash(client), /general protection fault .* selector 0x78/);
    assert.deepEqual((await client.functions()).slice(-5), [
      'alltraps [general protection fault]',
      'alltraps [system call]',
      'getpid',
      'inspect',
      'main',
    ]);
  });

  it('stop at a triple fault, with the chain and the line that began it', async () => {
    const client = await specimens.boot(Mischief.tripleFault);
    assert.match(
      await continueToCrash(client),
      /^Triple fault\n.*\n1\. In mischief .* page fault.*\n2\. .* vector 14 .*\n3\. .* double fault/,
    );
    assert.equal(await client.where(), 'mischief.c mischief: *(volatile int *)0x7000004 = 1;');
    assert.match(await continueToCrash(client), /^Triple fault/);
    assert.deepEqual(await client.walk('stepBack'), ['mischief.c mischief: lidt(0, 1);']);
  });

  it('stop at a device that the emulator lacks', async () => {
    const client = await specimens.boot(Mischief.unsupported);
    assert.match(await continueToCrash(client), /^Unsupported.*\n.*a VGA graphics mode/);
    assert.ok((await client.functions()).includes('mischief'));
  });

  it('are only reported when their filter is off, and end the run if nothing can follow', async () => {
    const client = await specimens.boot(['specimen wild', Mischief.tripleFault]);
    await client.request('setExceptionBreakpoints', { filters: ['panic', 'unsupported'] });
    await client.request('continue', { threadId: client.threadId });
    await client.event('terminated');
    assert.match(client.output, /was killed by a page fault[^]*Triple fault on CPU/);
  });

  it('are explained by `run` in the same words', async () => {
    const commands = ['specimen return', Mischief.wildPointer];
    const client = await specimens.boot(commands);
    await continueToCrash(client);
    await continueToCrash(client);
    const explanations = client.output.slice(client.output.indexOf('specimen (pid 3)'));

    const args = ['run', specimenTree(), ...commands.flatMap((command) => ['-c', command])];
    const cli = join(packageRoot(), 'dist/cli.js');
    const { status, stderr } = spawnSync(process.execPath, [cli, ...args], { encoding: 'utf8' });
    assert.equal(status, 1);
    assert.ok(
      stderr.replaceAll('\n\n', '\n').includes(explanations),
      `${stderr}\nlacks\n${explanations}`,
    );
    assert.match(explanations, /at sys_kill \(sysproc.c:\d+\)/);
  });
});
