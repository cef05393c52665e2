import assert from 'node:assert/strict';
import { basename, join } from 'node:path';
import { sourceFrames } from '../../src/guest';
import { Image } from '../../src/symbols';
import type { DebugClient } from '../support/debug-client';
import { buildSystem } from '../support/guest';
import { useOlderIdioms } from '../support/older-idioms';
import { functionAround } from './function-around';
import { addRounds, assertArrayLengths, assertStopsPerRound, ROUNDS } from './rounds';
import { copySpecimenTree, useSpecimens } from './specimen';

describe('a flat kernel with %gs variables, at -O2', () => {
  const specimens = useSpecimens();
  let tree: string;
  before(() => {
    tree = copySpecimenTree();
    addRounds(tree);
    useOlderIdioms(tree);
  });
  const boot = (...commands: string[]): Promise<DebugClient> => specimens.boot(commands, { tree });

  describe('stopped in user mode', () => {
    let client: DebugClient;
    before(async () => {
      client = await boot('specimen');
      await client.runInto('specimen:inspect');
    });
    async function inThread(name: string, expression: string): Promise<string> {
      const thread = (await client.threads()).find((each) => each.name.startsWith(name));
      const [{ id: frameId }] = await client.stack(thread?.id ?? 0);
      const response = await client.send('evaluate', { expression, frameId, context: 'hover' });
      return response.message ?? (response.body as { result: string }).result;
    }

    it('has proc and cpu, though %gs is not loaded', async () => {
      assert.equal(await client.evaluate('$gs'), '0');
      assert.equal(await client.evaluate('proc->name'), '"specimen"');
      assert.equal(await client.evaluate('cpu == &cpus[$cpu]'), '1');
    });

    it('gives a sleeping process its own proc, and no cpu', async () => {
      assert.equal(await inThread('sh', 'proc->name'), '"sh"');
      assert.match(await inThread('sh', 'cpu'), /on no CPU/);
    });

    it('gives each scheduler its own cpu, and no process', async () => {
      const busy = Number(await client.evaluate('$cpu'));
      for (const index of [0, 1]) {
        assert.equal(await inThread(`CPU ${index}`, 'cpu - cpus'), String(index));
        assert.match(await inThread(`CPU ${index}`, '$proc->pid'), /no current process/);
      }
      assert.match(await inThread(`CPU ${1 - busy}`, 'proc->pid'), /no current process/);
      assert.match(await inThread(`CPU ${busy}`, '*(int *)4'), /No memory is mapped/);
    });
  });

  it('has them in Globals and in conditions, which do not hold without a process', async () => {
    const client = await boot('ls');
    await client.runInto({ name: 'acquire', condition: 'proc->pid == 3 && $proc->pid == 3' });
    const { proc, cpu } = await client.values('Globals');
    assert.match(proc, /<sh \(pid 3\)>$/);
    assert.match(cpu, /<cpus(\+\d+)?>$/);

    await client.runInto({ name: 'acquire', condition: 'proc->pid == 99 || $pid == 0' });
    assert.equal(await client.evaluate('proc'), '0x0');
  });

  it("never pairs a function with another's line", async () => {
    const kernel = Image.load('kernel', (await buildSystem({ tree })).kernelElf ?? '');
    let inlined = 0;
    for (const { start: address } of kernel.lines.spans) {
      const place = { image: kernel, address, pc: address, registers: [], user: false };
      for (const { name, routine, source } of sourceFrames(place, kernel.architecture)) {
        if (!routine || !source) continue;
        const path = join(tree, basename(source.file));
        assert.equal(name, functionAround(path, source.line), `${path}:${source.line}`);
        if (routine.caller) inlined++;
      }
    }
    assert.ok(inlined > 500, `only ${inlined} inlined frames`);
  });

  it('stops in an inlined function whose line begins among the code of its caller', async () => {
    const client = await boot();
    await client.runTo('kernel.h', 'return a < b');
    assert.equal(await client.where(), 'kernel.h min: return a < b ? a : b;');
  });

  for (const program of ROUNDS) {
    it(`stops once in each round of a loop, in ${program}`, async () => {
      await assertStopsPerRound(await boot(program), `${program}.c`);
    });
  }

  it('knows the lengths of variable-length arrays', async () => {
    const client = await boot(...ROUNDS);
    for (const program of ROUNDS) await assertArrayLengths(client, `${program}.c`);
  });
});
