import { addRounds, assertArrayLengths, assertStopsPerRound, ROUNDS } from '../debugger/rounds';
import { copySpecimenTree, useSpecimens } from '../debugger/specimen';

describe("the debugger on clang's code", () => {
  const specimens = useSpecimens();
  let tree: string;
  before(() => addRounds((tree = copySpecimenTree())));

  for (const program of ROUNDS) {
    it(`stops once in each round of a loop, in ${program}`, async () => {
      const client = await specimens.boot(program, { tree, toolchain: 'portable' });
      await assertStopsPerRound(client, `user/${program}.c`);
    });
  }

  it('knows the lengths of variable-length arrays', async () => {
    const client = await specimens.boot(ROUNDS, { tree, toolchain: 'portable' });
    for (const program of ROUNDS) await assertArrayLengths(client, `user/${program}.c`);
  });
});
