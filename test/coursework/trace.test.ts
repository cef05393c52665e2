import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { readDisks } from '../../src/build';
import { Lanes, ScheduleTrace, timesOf } from '../../src/analyses/schedule';
import { TICK } from '../../src/guest';
import { readGuest } from '../../src/recording';
import { buildSystem, TestGuest } from '../support/guest';
import { copyBundledTree, replaceInFile } from '../support/scratch';

async function boot(
  schedFlag: string,
  cpus: number,
  capacity?: number,
): Promise<{ guest: TestGuest; trace: ScheduleTrace }> {
  const system = await buildSystem({ schedFlag });
  const guest = new TestGuest(Object.values(readDisks(system)), { cpus });
  const trace = new ScheduleTrace(
    readGuest(guest.recording, system),
    guest.recording.events,
    capacity,
  );
  guest.waitForPrompt();
  return { guest, trace };
}

function fingerprint({ machine, transcript }: TestGuest): unknown {
  const memory = createHash('sha1').update(machine.readPhysical(0, 4 << 20));
  return [machine.position, machine.now, transcript, memory.digest('hex')];
}

describe('the schedule trace', () => {
  describe('of sanity under DML, on two CPUs', () => {
    let guest: TestGuest;
    let trace: ScheduleTrace;
    let lanes: Lanes;
    let reported: { pid: number; kind: string; ready: number; run: number; sleep: number }[];
    const pidOf = (kind: string): number => reported.find((each) => each.kind === kind)!.pid;
    const endings = (kind: string, why: string): number =>
      lanes.turnsOf(pidOf(kind)).filter(({ ends }) => ends === why).length;

    before(async () => {
      ({ guest, trace } = await boot('DML', 2));
      const lines = guest
        .run('sanity 1')
        .matchAll(/pid (\d+) (\S+) ready (\d+) run (\d+) sleep (\d+)/g);
      reported = [...lines].map(([, pid, kind, ready, run, sleep]) => {
        return { pid: +pid, kind, ready: +ready, run: +run, sleep: +sleep };
      });
      assert.equal(reported.length, 3);
      lanes = new Lanes(trace.schedule().changes);
    });

    it('gives exactly the counts of wait2 when it is read once a tick', () => {
      for (const { pid, ready, run, sleep } of reported) {
        assert.deepEqual(timesOf(lanes.spansOf(pid), Infinity, Math.floor), { ready, run, sleep });
      }
    });

    it('gives each process the lifetime that wait2 does, to within a tick', () => {
      for (const { pid, ready, run, sleep } of reported) {
        const times = trace.times().get(pid)!;
        assert.ok(Math.abs(times.ready + times.run + times.sleep - (ready + run + sleep)) < 1);
      }
    });

    it('says why each turn ended', () => {
      assert.deepEqual([endings('S-CPU', 'yield'), endings('S-CPU', 'quantum')], [100, 0]);
      assert.deepEqual([endings('IO', 'sleep'), endings('IO', 'exit')], [100, 1]);
      assert.ok(endings('CPU', 'quantum') >= 10);
      assert.equal(endings('CPU', 'yield'), 0);
    });

    it('has priorities, names and parents', () => {
      const last = (kind: string): unknown => lanes.byPid.get(pidOf(kind))?.last.priority;
      assert.deepEqual([last('CPU'), last('IO')], [1, 3]);
      assert.deepEqual(
        trace.schedule().processes.map(({ name, parent }) => `${name} ${parent}`),
        ['init undefined', 'sh 1', 'sanity 2', 'sanity 3', 'sanity 3', 'sanity 3'],
      );
    });

    it('never has two turns at once on a CPU', () => {
      assert.equal(lanes.byCpu.length, 2);
      for (const turns of lanes.byCpu) {
        turns.slice(1).forEach((turn, index) => assert.ok(turn.start >= turns[index].end - 0.03));
      }
    });

    it('leaves the run as it is without a trace', async () => {
      const system = await buildSystem({ schedFlag: 'DML' });
      const plain = new TestGuest(Object.values(readDisks(system)), { cpus: 2 });
      plain.run('sanity 1');
      assert.deepEqual(fingerprint(guest), fingerprint(plain));
    });
  });

  it('is the same on a slow host, which cuts the run short and takes checkpoints', async () => {
    const traces = [];
    for (const isSlow of [false, true]) {
      const { guest, trace } = await boot('DML', 1);
      const { machine, recording } = guest;
      recording.addCommand('sanity 1');
      for (const end = machine.now + 60 * TICK; machine.now < end;) {
        machine.run({ time: Math.min(machine.now + TICK, end), isOverdue: () => isSlow });
        if (isSlow) recording.history.checkpoint();
      }
      traces.push(trace.log.changes.filter(({ at }) => at < 55));
    }
    assert.ok(traces[0].length > 100);
    assert.deepEqual(traces[1], traces[0]);
  });

  it('records a replay once, and forgets a future that is discarded', async () => {
    const { guest, trace } = await boot('DML', 1);
    const checkpoint = guest.recording.history.checkpoint();
    const [before, timesBefore] = [trace.schedule(), trace.times()];
    guest.run('ls');
    const [after, position] = [trace.schedule(), guest.machine.position];

    guest.recording.history.restore(checkpoint);
    assert.deepEqual([...trace.times().keys()], [...timesBefore.keys()]);
    guest.machine.run({ position });
    assert.deepEqual(trace.schedule().changes, after.changes);

    guest.recording.history.restore(checkpoint);
    guest.recording.dropFuture();
    assert.deepEqual(trace.schedule().changes, before.changes);
    guest.type('echo\r');
    guest.runFor(10 * TICK);
    assert.deepEqual(
      trace.schedule().processes.map(({ name }) => name),
      ['init', 'sh', 'echo'],
    );
  });

  it('gives a process the priority that fork sets late, from its birth on', async () => {
    const tree = copyBundledTree();
    const late = 'for (volatile int i = 0; i < 50000; i++) continue;\n$1';
    const setting = /( +p->priority = parent .*\n)([^]*?release.*\n)/;
    // In the pause, the other CPU starts the child.
    replaceInFile(join(tree, 'kernel/proc.c'), setting, `$2${late}`);
    const system = await buildSystem({ tree, schedFlag: 'SML' });
    for (const cpus of [1, 2]) {
      const guest = new TestGuest(Object.values(readDisks(system)), { cpus });
      const trace = new ScheduleTrace(readGuest(guest.recording, system), guest.recording.events);
      guest.run('sanity 1');
      const priorities = new Set(trace.log.changes.map(({ priority }) => priority));
      assert.deepEqual([...priorities], [2]);
    }
  });

  it('keeps the sums of what it has no room for', async () => {
    const [small, whole] = [await boot('DML', 1, 16), await boot('DML', 1)];
    for (const { guest } of [small, whole]) guest.run('ls; ls; ls');
    assert.ok(small.trace.log.changes.length < 16 && whole.trace.log.changes.length > 32);
    const rounded = ({ trace }: typeof small): string =>
      JSON.stringify([...trace.times()].sort(), (_, value: unknown) =>
        typeof value === 'number' ? value.toFixed(6) : value,
      );
    assert.equal(rounded(small), rounded(whole));
  });
});
