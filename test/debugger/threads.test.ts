import assert from 'node:assert/strict';
import { SPECIMEN, useSpecimens } from './specimen';

describe('threads and stacks', () => {
  const specimens = useSpecimens();

  it('has a thread for each scheduler and each process, with its name, pid and state', async () => {
    const client = await specimens.stopAt('inspect: begins');
    const names = (await client.threads()).map(({ name }) => name.replace(/on CPU \d/, 'on a CPU'));
    assert.deepEqual(names, [
      'CPU 0 scheduler',
      'CPU 1 scheduler',
      'init (pid 1): SLEEPING on its children',
      'sh (pid 2): SLEEPING on its children',
      'specimen (pid 3): RUNNING on a CPU',
    ]);
  });

  it("shows a sleeping process's stack down to its own main, with its own variables", async () => {
    const client = await specimens.stopAt('inspect: begins');
    const [first, second, init] = await client.threads();
    const stack = await client.stack(init.id);
    assert.match(
      stack.map(({ name }) => name).join(),
      /^sched,sleep,.*sys_wait,syscall,trap,alltraps \[system call\],wait,run_shell,main$/,
    );
    assert.equal(stack.at(-1)?.source?.name, 'init.c');
    assert.equal(await client.evaluate('argv[0][1]', { frameId: stack.at(-2)?.id }), "104 'h'");
    // One of these is running the specimen, and so is saved in swtch.
    for (const { id } of [first, second]) {
      assert.ok((await client.functions(id)).includes('scheduler'));
    }
  });

  it('shows an inlined call as a frame, with its arguments', async () => {
    const client = await specimens.stopAt('twice: begins');
    assert.deepEqual(await client.functions(), ['twice', 'inner', 'inspect', 'main']);
    const stack = await client.stack();
    assert.equal(stack[2].line, client.lineOf('user/specimen.c', 'inspect: inlines'));
    assert.equal((await client.values('Locals', 1)).depth, '5');
  });

  it('follows an interrupt back into the code that it interrupted', async () => {
    const client = await specimens.stopAt('wander: spins', 'specimen crowd');
    await client.runInto({ name: 'trap', condition: 'tf->trapno == 32 && tf->cs == 0x1b' });
    assert.deepEqual(await client.functions(), [
      ...['trap', 'alltraps [timer interrupt]'],
      ...['wander', 'crowd', 'main'],
    ]);
  });

  it('has a stack for a child that has not yet run', async () => {
    const client = await specimens.stopAt('crowd: forks', 'specimen crowd', { cpus: 1 });
    await client.go('next');
    const child = (await client.threads()).at(-1);
    assert.equal(child?.name, 'specimen (pid 4): RUNNABLE');
    assert.match((await client.functions(child.id)).join(), /^forkret,.*,fork,crowd,main$/);
  });

  it('still knows a program that has written through a null pointer, into its own code', async () => {
    const client = await specimens.stopAt('inspect: multiplies');
    await client.evaluate('*(long long *)0 = -1');
    await client.runTo(SPECIMEN, 'factorial: recurses');
    assert.deepEqual(await client.functions(), ['factorial', 'inspect', 'main']);
  });

  it('does not blame a system call for the start of the first process', async () => {
    const client = await specimens.boot([]);
    await client.runInto('forkret');
    assert.match((await client.functions()).join(), /^forkret,\w+ \[start of the process\],/);
  });

  it('has the same callers at every instruction of a system call', async () => {
    const client = await specimens.stopAt('wander: asks', 'specimen crowd');
    const seen = new Set<string>();
    for (let top = ''; !(seen.has('getpid') && top === 'wander'); seen.add(top)) {
      await client.go('stepIn', { granularity: 'instruction' });
      const functions = await client.functions();
      assert.deepEqual(functions.slice(-3), ['wander', 'crowd', 'main'], functions.join());
      top = functions[0];
    }
    assert.ok(seen.has('sys_getpid') && seen.has('alltraps [system call]'), [...seen].join());
  });
});
