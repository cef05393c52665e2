import assert from 'node:assert/strict';
import { createMachine } from '../../emulator';
import type { Machine, MachineOptions } from '../../emulator/machine';
import { readDisks } from '../../src/build';
import { buildSystem } from '../support/guest';
import { bareMetalImage } from './bare-metal/image';
import { INTERPRETER, JIT, runToPowerOff } from './engines';
import { type MachineState, registersOf, wholeStateOf } from './machine-state';
import { Random, SEED } from './random';

const MILLISECOND = 1e6;
/** Several processes at once, with pipes and writes to the disk. */
const COMMANDS = ['ls | grep s | wc > counts & ls > listing\n', 'cat counts listing | wc\n'];
/** It is inside the first command. */
const MIDWAY = 21 * MILLISECOND;
/** What is known of an idle loop is renewed several times by then, and once found anew. */
const LONG_IDLE = 4000 * MILLISECOND;

/** xv6, typed at through its serial port at set times. */
class Session {
  readonly machine: Machine;
  output = '';

  constructor(
    private readonly disks: readonly Uint8Array[],
    options: Omit<MachineOptions, 'disks'>,
    /** If given, runs are cut into pieces of random length. */
    private readonly cuts?: Random,
  ) {
    this.machine = createMachine({ disks, ...options });
    this.machine.hooks.onSerialOutput((byte) => (this.output += String.fromCharCode(byte)));
  }

  runTo(time: number, longestPiece = 20_000): this {
    const { machine, cuts } = this;
    for (;;) {
      const position = cuts && machine.position + cuts.between(1, longestPiece);
      let overdue = false;
      const isOverdue = cuts && ((): boolean => (overdue = true));
      const { reason } = machine.run({ time, position, isOverdue });
      if (reason !== 'time') assert.equal(reason, 'position');
      else if (!overdue) return this;
    }
  }

  type(line: string): this {
    this.machine.input.send('serial', [...Buffer.from(line)]);
    return this;
  }

  begin(): this {
    return this.runTo(15 * MILLISECOND)
      .type(COMMANDS[0])
      .runTo(MIDWAY);
  }

  finish(): this {
    return this.runTo(55 * MILLISECOND)
      .type(COMMANDS[1])
      .runTo(95 * MILLISECOND);
  }

  get state(): MachineState {
    return wholeStateOf(this.machine, this.disks);
  }
}

async function session(options: Omit<MachineOptions, 'disks'>, cuts?: Random): Promise<Session> {
  const { boot, fs } = readDisks(await buildSystem());
  return new Session([boot, fs], options, cuts);
}

describe('the same images, seed and input', () => {
  for (const cpus of [1, 2, 4]) {
    describe(`on ${cpus} CPU${cpus > 1 ? 's' : ''}`, () => {
      const options = { cpus, seed: SEED };
      let midway: MachineState;
      let end: MachineState;

      before(async () => {
        const interpreted = (await session({ ...options, ...INTERPRETER })).begin();
        assert.ok(!interpreted.machine.idle);
        midway = interpreted.state;
        end = interpreted.finish().state;
        assert.match(interpreted.output, /\n[1-9]\d+ \d+ \d+ *\n\$ $/);
      });

      it('give the same machine in the JIT as in the interpreter', async () => {
        const run = await session({ ...options, ...JIT });
        assert.deepEqual(run.begin().finish().state, end);
        const { regionSteps } = run.machine.statistics;
        assert.ok(regionSteps > run.machine.position / 2, `${regionSteps} compiled steps`);
      });

      if (cpus === 2) {
        it('give it in a JIT whose cache overflows as exec reuses pages', async () => {
          const run = await session({ ...options, jit: { codePages: 24, regions: 30 } });
          assert.deepEqual(run.begin().finish().state, end);
        });

        it('give it through seconds at an idle prompt, however those are cut', async () => {
          const interpreted = (await session({ ...options, ...INTERPRETER })).runTo(LONG_IDLE);
          const cut = (await session({ ...options, ...JIT }, new Random(SEED))).runTo(MIDWAY);
          assert.deepEqual(cut.runTo(LONG_IDLE, 300).state, interpreted.state);
        });
      }

      it('give it again in a run that is cut at random, and from a checkpoint', async () => {
        const run = (await session({ ...options, ...JIT }, new Random(SEED))).begin();
        const checkpoint = run.machine.checkpoint();
        assert.deepEqual(run.finish().state, end);
        run.machine.restore(checkpoint);
        assert.deepEqual(run.state, midway);
        // Nothing is typed this time: the log has it.
        assert.deepEqual(run.runTo(end.now as number).state, end);
      });
    });
  }
});

describe('the same seed with jitter', () => {
  /** Stalls make the guest slow, so this is long after the command has ended. */
  const END = 20_000 * MILLISECOND;

  for (const cpus of [1, 2]) {
    it(`gives the same machine of ${cpus} in either engine, however it is cut`, async () => {
      const options = { cpus, seed: SEED, jitter: true };
      const typed = (run: Session): Session => run.runTo(END / 2).type('ls | wc\n');
      const interpreted = typed(await session({ ...options, ...INTERPRETER })).runTo(END);
      assert.match(interpreted.output, /\n[1-9]\d+ \d+ \d+ *\n\$ $/);
      assert.ok(interpreted.machine.blockingSites.length > 0);
      const end = interpreted.state;

      const run = typed(await session({ ...options, ...JIT }, new Random(SEED)));
      run.machine.run({ position: run.machine.position + 100_000 });
      const checkpoint = run.machine.checkpoint();
      run.runTo(END).machine.restore(checkpoint);
      assert.deepEqual(run.runTo(END).state, end);
    });
  }
});

describe('different seeds', () => {
  it("interleave xv6's CPUs differently", async () => {
    const states = new Set<string>();
    for (const seed of [0, 1, 2]) {
      const { machine } = (await session({ cpus: 2, seed })).begin();
      states.add(JSON.stringify(registersOf(machine)));
    }
    assert.equal(states.size, 3);
  });

  it('lose different updates of an unlocked counter, each the same on every run', () => {
    const lost = (options: Partial<MachineOptions>): number =>
      Number(
        runToPowerOff({ disks: [bareMetalImage('lost-updates')], cpus: 2, ...options }).output,
      );
    const seeds = [0, 1, 2, 3, 4, 5];
    const losses = seeds.map((seed) => lost({ seed }));
    assert.ok(new Set(losses).size > 2, losses.join());
    assert.deepEqual(
      seeds.map((seed) => lost({ seed })),
      losses,
    );
    const worst = Math.max(...losses);
    assert.ok(worst > 0);
    assert.equal(lost({ seed: losses.indexOf(worst), ...INTERPRETER }), worst);
  });
});
