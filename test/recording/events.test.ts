import assert from 'node:assert/strict';
import { TraceField, TraceHeader, TraceKind } from '../../emulator';
import { type Guest, MILLISECOND, TICK } from '../../src/guest';
import {
  isAfter,
  type RunMoment,
  powerOn,
  readGuest,
  type Recording,
  type RunEvents,
  type RunOptions,
} from '../../src/recording';
import { wholeStateOf } from '../emulator/machine-state';
import { Random, SEED } from '../emulator/random';
import { buildSystem } from '../support/guest';

const COMMANDS = ['echo one > file', 'cat file | wc', 'ls'];
const RAM_IN_USE = 16 * 1024 * 1024;

/** Subscribes to every kind of event, as an analysis would, and forgets those of a dropped future. */
class Listener {
  heard: { readonly what: string; readonly moment: RunMoment }[] = [];
  readonly drops: number[] = [];

  constructor(guest: Guest, events: RunEvents) {
    const hear = (what: string): boolean => {
      this.heard.push({ what, moment: events.moment });
      return false;
    };
    events.addBreakpoint({ address: addressOf(guest, 'sleep'), onHit: () => hear('breakpoint') });
    events.addWatchpoint({
      address: ticksIn(guest),
      length: 4,
      access: 'write',
      onHit: () => hear(`watchpoint ${guest.machine.readPhysical(ticksIn(guest), 1)[0]}`),
    });
    events.onTrap((cpu, { vector }) => hear(`trap ${vector} on ${cpu.index}`));
    events.onRound(() => hear(`round ${guest.machine.now}`));
    events.onSerialOutput((byte) => hear(`serial ${byte}`));
    events.onDiskWrite((_, sector) => hear(`disk ${sector}`));
    events.onLine((line) => hear(`line ${line}`));
    events.onEdit(() => hear('edit'));
    events.onFutureDropped((end) => {
      this.drops.push(end.position);
      this.heard = this.heard.filter(({ moment }) => !isAfter(moment, end));
    });
  }

  /** Rounds that end at the position itself are left out, since a run may stop before them. */
  before(position: number): string[] {
    return this.heard
      .filter(({ moment }) => moment.position < position)
      .map(({ what, moment }) => `${moment.position}: ${what}`);
  }

  positionsOf(kind: string): number[] {
    return this.heard.flatMap(({ what, moment }) => (what.startsWith(kind) ? moment.position : []));
  }
}

interface Observed {
  readonly recording: Recording;
  readonly guest: Guest;
  readonly listener: Listener;
}

function addressOf(guest: Guest, symbol: string): number {
  return guest.symbols.kernel!.symbols.named(symbol)!.address;
}

function ticksIn(guest: Guest): number {
  return addressOf(guest, 'ticks') - guest.symbols.kernelOffset;
}

async function start(options: RunOptions = {}): Promise<Observed> {
  const system = await buildSystem();
  const recording = await powerOn(system, { commands: COMMANDS, ...options });
  const guest = readGuest(recording, system);
  return { recording, guest, listener: new Listener(guest, recording.events) };
}

/** Goes on for a few ticks after the last command, and gives the position then. */
function finish({ recording }: Observed): number {
  const { machine } = recording;
  recording.runBlocking({ until: () => recording.atPrompt && !recording.inThePast });
  const end = machine.now + 3 * TICK;
  recording.runBlocking({ until: () => machine.now >= end });
  return machine.position;
}

async function heardInReplay(
  { recording, guest }: Observed,
  from?: number,
  to?: number,
): Promise<Listener> {
  let listener: Listener | undefined;
  await recording.visitPast((past) =>
    past.replay({ from, to }, (events) => (listener = new Listener(guest, events))),
  );
  return listener!;
}

describe("a recording's subscribers", () => {
  const KINDS = ['breakpoint', 'watchpoint', 'trap', 'round', 'serial', 'disk', 'line'];

  for (const console of ['screen', 'serial'] as const) {
    it(`hear each event once, whatever is replayed, with the ${console} console`, async () => {
      const straight = await start({ console });
      const end = finish(straight);
      const random = new Random(SEED);
      // The run turns back right at events of every kind, where a miscount would show.
      const turningPoints = KINDS.flatMap((kind) => {
        const positions = straight.listener.positionsOf(kind);
        assert.ok(positions.length > 0, `No ${kind} was heard`);
        return Array.from({ length: 8 }, () => random.pick(positions) + random.between(-1, 1));
      }).sort((a, b) => a - b);

      const { recording, guest, listener } = await start({ console });
      const { machine, history } = recording;
      let stopsAtBreakpoint = false;
      machine.hooks.addBreakpoint({
        address: addressOf(guest, 'sleep'),
        onHit: () => stopsAtBreakpoint,
      });
      for (const position of turningPoints) {
        await recording.skipTo(position);
        // It stops after a step, at a breakpoint, or at the end of a round.
        stopsAtBreakpoint = true;
        const time = machine.now + random.pick([0, 0, MILLISECOND]);
        recording.runBlocking({ position: machine.position + random.below(2) });
        recording.runBlocking({ position: machine.position + 1, until: () => machine.now >= time });
        stopsAtBreakpoint = false;
        if (random.oneIn(3)) history.addCheckpoint();
        await recording.seek(Math.max(position - random.pick([0, 1, 1000, 300_000]), 0));
      }
      await recording.skipTo(end);
      assert.deepEqual(listener.before(end), straight.listener.before(end));
      assert.deepEqual(listener.drops, []);
    });
  }

  it('hear each record of the trace once, though a replay passes the present', async () => {
    const positionsHeardIn = ({ recording }: Observed): number[] => {
      const positions: number[] = [];
      recording.events.onTrace((batch) => {
        for (let at = 0; at < batch.end; at += TraceField.Count) {
          const kind: TraceKind = batch.words[at] & TraceHeader.KindMask;
          if (kind >= TraceKind.Update) positions.push(batch.positionOf(at));
        }
      });
      return positions;
    };
    const [straight, run] = [await start(), await start()];
    const [expected, heard] = [straight, run].map(positionsHeardIn);
    const end = finish(straight);
    const random = new Random(SEED);
    const turningPoints = Array.from({ length: 12 }, () => random.pick(expected) + random.below(2));
    for (const position of turningPoints.sort((a, b) => a - b)) {
      await run.recording.skipTo(position);
      await run.recording.seek(Math.max(position - random.pick([1, 1000, 300_000]), 0));
    }
    await run.recording.skipTo(end);
    assert.deepEqual(heard, expected);
  });

  it('are told when typing drops a future, and then hear the new one', async () => {
    const run = await start();
    const { recording, listener } = run;
    const turningPoint = finish(run);
    recording.type('echo first\r');
    finish(run);
    assert.deepEqual([listener.drops, listener.positionsOf('line first').length], [[], 1]);

    await recording.seek(turningPoint);
    recording.type('echo other\r');
    assert.deepEqual([listener.drops, recording.inThePast], [[turningPoint], false]);
    const end = finish(run);
    assert.equal(listener.positionsOf('line other').length, 1);
    assert.equal(listener.positionsOf('line first').length, 0);
    assert.deepEqual(listener.before(end), (await heardInReplay(run)).before(end));
  });

  it('are told of an edit in the past, which every later replay makes again', async () => {
    const run = await start();
    const { recording, guest, listener } = run;
    finish(run);
    const turningPoint = listener.positionsOf('disk')[0];
    await recording.seek(turningPoint);
    recording.machine.writePhysical(ticksIn(guest), Uint8Array.of(200));
    recording.edited();
    const time = recording.machine.now + 5 * TICK;
    recording.runBlocking({ until: () => recording.machine.now >= time });
    const end = recording.machine.position;
    const live = listener.before(end);
    assert.deepEqual(
      [listener.drops, listener.positionsOf('edit')],
      [[turningPoint], [turningPoint]],
    );
    assert.equal(listener.positionsOf('watchpoint 201').length, 1);

    assert.deepEqual((await heardInReplay(run)).before(end), live);
    assert.deepEqual(listener.before(end), live);
  });
});

describe('a replay with an extra observer', () => {
  it('shows it what a live one saw, from the power-on checkpoint alone, and comes back', async () => {
    const [run, straight] = [await start(), await start()];
    const { recording, listener } = run;
    const end = finish(run);
    const state = wholeStateOf(recording.machine, [], RAM_IN_USE);
    const live = [...listener.heard];
    assert.equal(recording.history.checkpointBefore(end), 0);

    const extra = await heardInReplay(run);
    assert.deepEqual(extra.before(end), listener.before(end));
    assert.deepEqual(listener.heard, live);
    assert.deepEqual(wholeStateOf(recording.machine, [], RAM_IN_USE), state);

    const heardByExtra = extra.heard.length;
    finish(straight);
    for (const each of [run, straight]) {
      each.recording.addCommand('cat file');
      finish(each);
    }
    assert.deepEqual(listener.heard, straight.listener.heard);
    assert.equal(extra.heard.length, heardByExtra);
  });

  it('covers only the stretch that is asked for', async () => {
    const run = await start();
    finish(run);
    const writes = run.listener.positionsOf('disk');
    const extra = await heardInReplay(run, writes[1], writes[3]);
    assert.deepEqual(extra.positionsOf('disk'), writes.slice(1, 3));
  });

  it('comes back when it is cancelled', async () => {
    const run = await start();
    const end = finish(run);
    const cancel = new AbortController();
    // A slice ends only when its time is up, which this hook makes sure of.
    const slowly = (events: RunEvents): void => {
      events.onRound(() => cancel.abort(new Error('Cancelled')));
      events.onLine(() => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 15));
    };
    const visit = run.recording.visitPast((past) => past.replay({}, slowly), cancel.signal);
    await assert.rejects(visit, /Cancelled/);
    assert.deepEqual([run.recording.machine.position, run.recording.inThePast], [end, false]);
  });
});
