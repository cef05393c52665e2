import assert from 'node:assert/strict';
import { Guest, type Process, readSymbols } from '../../src/guest';
import { buildSystem, type TestGuest } from '../support/guest';
import { bootWithProbes, type Counts, POLICIES, type Policy, runTurns } from './probes';

const TIMER_VECTOR = 32;
const CHARGED_TO = { RUNNABLE: 'ready', RUNNING: 'run', SLEEPING: 'sleep' } as const;

/** Children that compute, sleep, yield, block and exec, and an orphan. More than there are CPUs. */
const MIXED = 'z9 s3z2s2 z1yz1yz6 bz2 z3xz3 s4uz7 z2f7 -s2z1';

const field = (process: Process, name: string): number => process.field(name) ?? NaN;
const total = ({ ready, run, sleep }: Counts): number => ready + run + sleep;

function countsOf(process: Process): Counts {
  const [ready, run, sleep] = ['retime', 'runtime', 'stime'].map((name) => field(process, name));
  return { pid: process.pid, ready, run, sleep };
}

/**
 * Keeps accounts of its own from outside. Each time the kernel writes `ticks`, it adds one to every
 * process by its state. Returns them by pid, and the last sight of each process as it exited.
 */
async function audit(
  guest: TestGuest,
  schedFlag: Policy,
): Promise<{ accounts: Map<number, Counts>; zombies: Map<number, Process> }> {
  const symbols = readSymbols(await buildSystem({ schedFlag }));
  const table = new Guest(guest.machine, symbols).processes;
  assert.ok(table);
  const accounts = new Map<number, Counts>();
  const zombies = new Map<number, Process>();
  const addressOf = (name: string): number => symbols.kernel?.symbols.named(name)?.address ?? NaN;

  guest.machine.hooks.addWatchpoint({
    address: addressOf('ticks') - symbols.kernelOffset,
    length: 4,
    access: 'write',
    onHit: () => {
      for (const { pid, state } of table.all()) {
        const counts = accounts.get(pid) ?? { pid, ready: 0, run: 0, sleep: 0 };
        const name = CHARGED_TO[state as keyof typeof CHARGED_TO];
        if (name) accounts.set(pid, { ...counts, [name]: counts[name] + 1 });
      }
      return false;
    },
  });
  // A zombie's memory is freed just before its slot is.
  guest.machine.hooks.addBreakpoint({
    address: addressOf('freevm'),
    onHit: () => {
      for (const each of table.all()) if (each.state === 'ZOMBIE') zombies.set(each.pid, each);
      return false;
    },
  });
  return { accounts, zombies };
}

describe('the statistics', () => {
  const setups: [Policy, number][] = [
    ...POLICIES.map((policy): [Policy, number] => [policy, 1]),
    ['DEFAULT', 2],
    ['DML', 4],
  ];
  for (const [schedFlag, cpus] of setups) {
    it(`charge each tick once, and add up to the lifetime: ${schedFlag}, CPUS=${cpus}`, async () => {
      const guest = await bootWithProbes({ schedFlag, cpus });
      const { accounts, zombies } = await audit(guest, schedFlag);
      const { counts } = runTurns(guest, MIXED);

      assert.equal(counts.length, 7);
      for (const reported of counts) {
        const zombie = zombies.get(reported.pid);
        assert.ok(zombie);
        assert.deepEqual(reported, accounts.get(reported.pid));
        assert.deepEqual(reported, countsOf(zombie));
        assert.equal(total(reported), field(zombie, 'etime') - field(zombie, 'ctime'));
      }
      assert.ok(counts.some(({ ready }) => ready > 0) && counts.some(({ sleep }) => sleep > 0));
    });
  }

  for (const cpus of [1, 2, 4]) {
    it(`count one tick for each period of the timer, with CPUS=${cpus}`, async () => {
      const guest = await bootWithProbes({ cpus });
      let periods = 0;
      guest.machine.hooks.onTrap((cpu, { vector }) => {
        if (vector === TIMER_VECTOR && cpu.index === cpus - 1) periods++;
      });
      const [sleeper] = runTurns(guest, 's50').counts;
      assert.equal(sleeper.sleep, 50);
      // Typing the command and starting it take a few more.
      assert.ok(periods >= 50 && periods < 60, String(periods));
    });
  }

  const exact: [rule: string, scripts: string, readyRunSleep: string[]][] = [
    ['tell running from waiting for a CPU', 'z7 z7', ['5 7 0', '7 7 0']],
    ['tell sleeping from waiting after it', 's2 z4', ['2 0 2', '0 4 0']],
    ['count waiting on a pipe as sleep', 'b z3u', ['0 0 3', '0 3 0']],
    // a is a zombie throughout b's turn, since their parent queues behind b.
    ['count nothing for a zombie', 'z2 z4', ['0 2 0', '2 4 0']],
    ["do not hand a parent's counts on, or take its child's", 's2z1f1w -z3', ['0 1 5']],
  ];
  for (const [rule, scripts, expected] of exact) {
    it(rule, async () => {
      const { counts } = runTurns(await bootWithProbes(), scripts);
      assert.deepEqual(
        counts.map(({ ready, run, sleep }) => `${ready} ${run} ${sleep}`),
        expected,
      );
    });
  }
});
