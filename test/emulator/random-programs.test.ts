import assert from 'node:assert/strict';
import type { Machine, Unsubscribe } from '../../emulator/machine';
import { CRAMPED_JIT, EAGER_JIT, type EngineOptions, HANDLERS, INTERPRETER } from './engines';
import { Random, SEED } from './random';
import { Lockstep } from './random-programs/lockstep';
import { DATA } from './random-programs/scope';
import { assertSameTrace, collectTrace, type TraceRecord } from './trace-records';

/** `EMULATOR_BATCHES=100` makes a long search of it. A batch is eight programs. */
const BATCHES = Number(process.env.EMULATOR_BATCHES ?? 4);

/** It waits until most paths have run, and so makes large regions. */
const PATIENT_JIT: EngineOptions = { engine: 'jit', jit: { threshold: 30 } };

/** Moves a breakpoint and a watchpoint about, to where the program is. Returns their hits. */
function observe(batch: Lockstep, machine: Machine, seed: number): string[] {
  const random = new Random(seed);
  const hits: string[] = [];
  const [cpu] = machine.cpus;
  let hooks: Unsubscribe[] = [];
  batch.follow(machine, () => {
    if (!random.oneIn(12)) return;
    for (const remove of hooks) remove();
    const watched = random.pick([
      Number(cpu.readRegister('esp')) + 4 * random.between(-4, 4),
      DATA + 0x2000,
    ]);
    const hit = (what: string): boolean => hits.push(`${what} at ${machine.position}`) % 3 === 0;
    hooks = [
      machine.hooks.addBreakpoint({ address: cpu.programCounter, onHit: () => hit('breakpoint') }),
      machine.hooks.addWatchpoint({
        address: cpu.translate(watched) ?? 0,
        length: random.pick([1, 4]),
        access: random.pick(['read', 'write', 'any'] as const),
        onHit: (_, access) => hit(JSON.stringify(access)),
      }),
    ];
  });
  return hits;
}

for (let seed = SEED; seed < SEED + BATCHES; seed++) {
  describe(`random programs from seed ${seed} run as in the interpreter`, () => {
    let batch: Lockstep;
    before(() => (batch = new Lockstep(seed)));

    const runIn = (engine: EngineOptions, leastCompiled: number) => (): void => {
      const share = batch.follow(batch.newMachine(engine)).steps;
      assert.ok(share > leastCompiled, `compiled code took only ${share} of the steps`);
    };
    it('in a JIT that makes large regions', runIn(PATIENT_JIT, 0.5));
    it('in handlers alone', () => {
      const { handled } = batch.follow(batch.newMachine(HANDLERS));
      assert.ok(handled > 0.5, `handlers took only ${handled} of the steps`);
    });
    if (seed % 4 === 1) it('in a JIT that compiles everything', runIn(EAGER_JIT, 0.5));
    if (seed % 4 === 2) it('in a JIT whose cache is always full', runIn(CRAMPED_JIT, 0.05));

    if (seed % 4 === 3) {
      it('under breakpoints and watchpoints, which both engines hit at the same steps', () => {
        const expected = observe(batch, batch.newMachine(INTERPRETER), seed);
        assert.ok(expected.length > 1000, `only ${expected.length} hits`);
        assert.deepEqual(observe(batch, batch.newMachine(PATIENT_JIT), seed), expected);
      });
    }

    if (seed % 4 === 1 || BATCHES > 4) {
      it('with a trace, which is the same in regions and in handlers', () => {
        const traceIn = (engine: EngineOptions): TraceRecord[] => {
          const machine = batch.newMachine(engine);
          const records = collectTrace(machine.hooks);
          batch.follow(machine);
          return records;
        };
        const expected = traceIn(INTERPRETER);
        assert.ok(expected.length > 10_000, `only ${expected.length} records`);
        for (const engine of [PATIENT_JIT, HANDLERS]) assertSameTrace(traceIn(engine), expected);
      });
    }

    if (seed % 4 === 0) {
      it('in a JIT that keeps running ahead and going back to a checkpoint', () => {
        const machine = batch.newMachine(PATIENT_JIT);
        const random = new Random(seed);
        batch.follow(machine, () => {
          if (!random.oneIn(10)) return;
          const checkpoint = machine.checkpoint();
          machine.run({ position: machine.position + random.below(30_000) });
          machine.restore(checkpoint);
        });
      });
    }
  });
}

describe('random programs that fill the code cache half way through an instruction', () => {
  it('run as in the interpreter', () => {
    const batch = new Lockstep(1106);
    assert.ok(batch.follow(batch.newMachine(CRAMPED_JIT)).steps > 0.05);
  });
});
