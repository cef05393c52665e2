import assert from 'node:assert/strict';
import type { Machine } from '../../emulator';
import { readDisks } from '../../src/build';
import { type MachineState, wholeStateOf } from '../emulator/machine-state';
import { Random } from '../emulator/random';
import { DebugClient } from '../support/debug-client';
import { buildSystem, TestGuest } from '../support/guest';
import { LocalWorker } from './local-worker';
import { specimenTree } from './specimen';

const SEEDS = Number(process.env.XV6_TEST_SEEDS ?? 3);
const ACTIONS = 40;
const COMMANDS = ['specimen', 'specimen save', 'cat note', 'specimen crowd', 'ls', 'echo finished'];
/** The kernel hands out memory from the bottom, and these commands need far less than this. */
const RAM_IN_USE = 16 * 1024 * 1024;
/** A move that waits for something that never comes is paused after this long. */
const MOVE_PATIENCE_MS = 500;

const FUNCTIONS = [
  ...['trap', 'swtch', 'sleep', 'fork', 'exec', 'ideintr', 'consoleintr', 'sys_write'],
  ...['printf', 'twice', 'factorial', 'wander', 'sh:main', 'kalloc'],
];
const DATA = ['ticks', 'ptable.proc[2].state', 'ptable.proc[3].pid', 'cpus[0].proc'];
const MOVES = ['continue', 'continue', 'next', 'stepIn', 'stepOut', 'stepBack', 'reverseContinue'];

type Action = (client: DebugClient, random: Random) => Promise<unknown>;

const setBreakpoints: Action = (client, random) =>
  client.breakIn(
    ...Array.from({ length: random.between(1, 3) }, () => ({
      name: random.pick(FUNCTIONS),
      ...random.pick([
        {},
        { condition: '$pid > 2' },
        { hitCondition: '%7' },
        { logMessage: '{$cpu}' },
      ]),
    })),
  );

const watchData: Action = (client, random) =>
  random.oneIn(2)
    ? client.request('setDataBreakpoints')
    : client.watch(random.pick(DATA), { accessType: random.pick(['write', 'write', 'readWrite']) });

/** Reading through page tables must set no accessed bit, and reading a device must not reach it. */
const readEverything: Action = async (client, random) => {
  for (const { id } of await client.threads()) {
    const { length } = await client.stack(id);
    await client.readMemory(`0@${id}`, 0x8000);
    if (id === client.threadId) await client.values('Locals', random.below(length));
  }
  await client.readMemory('0xfee00000', 0x400);
  await client.evaluate('ptable');
};

const move: Action = async (client, random) => {
  const threadId = random.oneIn(5) ? random.pick(await client.threads()).id : client.threadId;
  const granularity = random.pick(['line', 'line', 'instruction']);
  const { success, message = '' } = await client.send(random.pick(MOVES), {
    threadId,
    granularity,
  });
  if (!success) return assert.match(message, /has no caller|has not started/);
  const timer = setTimeout(() => void client.send('pause'), MOVE_PATIENCE_MS);
  await client.stopped();
  clearTimeout(timer);
};

/** The test cannot reach the debugged machine's disks, so both are read by way of a checkpoint. */
function stateOf(machine: Machine): MachineState {
  const { disks } = machine.checkpoint() as unknown as { disks: Uint8Array[][][] };
  const contents = disks.map((groups) => Buffer.concat(groups.flat().filter(Boolean)));
  return {
    ...wholeStateOf(machine, contents, RAM_IN_USE),
    screen: String.fromCharCode(...machine.textScreen!.cells.map((cell) => cell & 0xff)),
  };
}

/** While CPUs wait, time passes between two steps. So a position alone does not fix the clock. */
function withoutClock(state: MachineState): MachineState {
  const entries = Object.entries(state).filter(([part]) => !/^(now|saved)/.test(part));
  return Object.fromEntries(
    entries.map(([part, value]) => [part, String(value).replace(/^waiting/, 'running')]),
  );
}

describe('a run under the debugger', () => {
  for (let seed = 1; seed <= SEEDS; seed++) {
    it(`is the undisturbed run, whatever is observed, stepped or reversed (seed ${seed})`, async () => {
      const random = new Random(seed);
      const options = { tree: specimenTree(), seed, cpus: 1 + (seed % 3) };
      const worker = new LocalWorker();
      const client = new DebugClient(worker);
      const states: MachineState[] = [];
      let end: MachineState;
      try {
        await client.launch({ ...options, commands: COMMANDS });
        await client.breakIn(random.pick(['scheduler', 'inspect', 'crowd']));
        await client.start();
        const { machine } = worker.target.guest;
        for (let count = 1; count <= ACTIONS; count++) {
          const actions = [setBreakpoints, watchData, readEverything, move, move, move, move];
          await random.pick(actions)(client, random);
          if (count % 8 === 0) states.push(withoutClock(stateOf(machine)));
        }
        await client.request('setDataBreakpoints');
        await client.breakIn();
        await client.runUntilShown('finished');
        await client.go('pause');
        const furthest = Math.max(machine.position, ...states.map(({ position }) => +position));
        machine.run({ position: furthest + 1 });
        end = stateOf(machine);
      } finally {
        await client.close();
      }

      const { boot, fs } = readDisks(await buildSystem({ tree: options.tree }));
      const { machine, recording } = new TestGuest([boot, fs], options);
      for (const command of COMMANDS) recording.addCommand(command);
      for (const state of states.sort((a, b) => Number(a.position) - Number(b.position))) {
        const position = Number(state.position);
        if (machine.position < position) machine.run({ position });
        assert.deepEqual(state, withoutClock(stateOf(machine)));
      }
      machine.run({ position: Number(end.position) });
      assert.deepEqual(end, stateOf(machine));
    });
  }
});
