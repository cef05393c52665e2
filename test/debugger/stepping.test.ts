import assert from 'node:assert/strict';
import { SPECIMEN, useSpecimens } from './specimen';

describe('stepping', () => {
  const specimens = useSpecimens();

  it('goes over, into and out of calls, inlined ones too', async () => {
    const client = await specimens.stopAt('inspect: inlines');
    assert.deepEqual(await client.walk('stepIn', 'stepIn', 'next', 'stepOut'), [
      'specimen.c inner: int result = twice(depth);',
      'specimen.c twice: counter += n;',
      'specimen.c twice: return 2 * n;',
      'specimen.c inner: return result + counter;',
    ]);
    assert.equal((await client.values('Locals'))['twice() returned'], '10');
    assert.deepEqual(await client.walk('stepOut', 'next'), [
      'specimen.c inspect: total += factorial(4);',
      'specimen.c inspect: printf(1, "total %d %s\\n", total, letters);',
    ]);
  });

  it('stays in its own activation of a recursive function', async () => {
    const client = await specimens.stopAt('factorial: recurses');
    assert.deepEqual(await client.walk('next'), ['specimen.c factorial: counter += rest;']);
    assert.equal(await client.evaluate('n'), '4');
  });

  it('goes into a system call, and out to its caller', async () => {
    const client = await specimens.stopAt('wander: asks', 'specimen crowd');
    const pid = await client.evaluate('$pid');
    assert.deepEqual(await client.walk('stepIn', 'stepOut'), [
      'sysproc.c sys_getpid: return myproc()->pid;',
      'specimen.c wander: int pid = getpid();',
    ]);
    assert.equal((await client.values('Locals'))['sys_getpid() returned'], pid);
  });

  it('stays with its process through sleeps, preemption and moves between CPUs', async () => {
    const client = await specimens.stopAt('wander: asks', 'specimen crowd');
    const { threadId } = client;
    // The siblings run the same lines, and pass this breakpoint.
    await client.breakIn({ name: 'switchuvm', logMessage: 'pid {p->pid} on {$cpu}' });
    assert.deepEqual(await client.walk('next', 'next', 'next'), [
      'specimen.c wander: sleep(2);',
      'specimen.c wander: for (volatile int i = 0; i < 20000000; i++) continue;',
      'specimen.c wander: counter = pid;',
    ]);
    assert.equal(client.threadId, threadId);
    const pid = await client.evaluate('pid');
    assert.equal(await client.evaluate('$pid'), pid);
    const cpus = new Set(client.output.match(new RegExp(`^pid ${pid} on \\d`, 'gm')));
    assert.equal(cpus.size, 2, client.output);
  });

  it('goes both ways while another process is in a loop of the same function', async () => {
    const client = await specimens.stopAt('race: begins', 'specimen race');
    await client.runTo(SPECIMEN, 'race: ends');
    assert.deepEqual(await client.walk('stepBack', 'stepBack', 'next'), [
      'specimen.c race: sleep(3);',
      'specimen.c race: for (volatile int i = 0; i < 20000000; i++) continue;',
      'specimen.c race: sleep(3);',
    ]);
  });

  it('passes breakpoints in interrupt handlers, and says so', async () => {
    const client = await specimens.stopAt('wander: spins', 'specimen crowd');
    await client.breakIn('clock_tick');
    assert.deepEqual(await client.walk('next'), ['specimen.c wander: counter = pid;']);
    assert.match(client.output, /passed a breakpoint that an interrupt handler reached/);
  });

  it('steps a sleeping process once it wakes', async () => {
    const client = await specimens.stopAt('wander: spins', 'specimen crowd');
    const parent = (await client.threads()).find(({ name }) => name.includes('(pid 3)'));
    assert.match(parent?.name ?? '', /SLEEPING/);
    assert.equal((await client.go('stepOut', { threadId: parent?.id })).threadId, parent?.id);
    assert.equal((await client.functions())[0], 'sleep');
  });

  it('follows exec into the new main, and runs on when its process exits', async () => {
    const client = await specimens.boot('echo finished');
    await client.runTo('user/init.c', 'exec("/sh"');
    await client.go('next');
    assert.match(await client.where(), /^sh.c main:/);
    await client.runTo('user/echo.c', 'exit();');
    await client.request('next', { threadId: client.threadId });
    await client.until(() => client.output.includes('echo (pid 3) has exited'), 'the notice');
  });

  it('can be paused in a step that never ends', async () => {
    const client = await specimens.boot('cat');
    await client.runInto('cat:read');
    await client.request('stepOut', { threadId: client.threadId });
    assert.equal((await client.go('pause')).reason, 'pause');
  });

  it('goes by instruction, over a call or into it', async () => {
    const client = await specimens.stopAt('inspect: multiplies');
    const byInstruction = { granularity: 'instruction' };
    while ((await client.evaluate('*(unsigned char *)$eip == 0xe8')) === '0') {
      await client.go('next', byInstruction);
    }
    const call = Number(await client.evaluate('(int)$eip'));
    await client.go('stepIn', byInstruction);
    assert.match(await client.evaluate('$eip'), /<factorial>$/);
    await client.go('stepBack', byInstruction);
    await client.go('next', byInstruction);
    assert.equal(await client.evaluate(`$eip == ${call + 5} ? $eax : -1`), '24');
  });
});
