import assert from 'node:assert/strict';
import { addRounds, assertArrayLengths, assertStopsPerRound } from '../debugger/rounds';
import { copySpecimenTree, useSpecimens } from '../debugger/specimen';
import type { DebugClient } from '../support/debug-client';

// When it optimises, clang drops tests and unrolls rounds, so only -O0 has counts to expect.
describe("the debugger on clang's code", () => {
  const specimens = useSpecimens();
  let tree: string;
  before(() => addRounds((tree = copySpecimenTree())));
  const boot = (): Promise<DebugClient> =>
    specimens.boot('rounds0', { tree, toolchain: 'portable' });

  it('stops once in each round of a loop', async () => {
    await assertStopsPerRound(await boot(), 'user/rounds0.c');
  });

  it('knows the lengths of variable-length arrays', async () => {
    await assertArrayLengths(await boot(), 'user/rounds0.c');
  });

  it('stops once at a macro in assembly', async () => {
    const client = await boot();
    await client.runTo('user/usys.S', 'exec)');
    await client.breakAt('user/usys.S', 'exec)');
    const first = await client.evaluate('$pid');
    await client.go('continue');
    assert.notEqual(await client.evaluate('$pid'), first);
  });
});
