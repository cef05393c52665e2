import assert from 'node:assert/strict';
import {
  createMachine,
  type Machine,
  TraceFlag,
  TraceKind,
  type WatchedAccess,
} from '../../emulator';
import { readDisks } from '../../src/build';
import { disksFor, PROGRAMS } from '../emulator/bare-metal/programs';
import { type EngineOptions, INTERPRETER, JIT, QUICK_JIT } from '../emulator/engines';
import { wholeStateOf } from '../emulator/machine-state';
import { Random, SEED } from '../emulator/random';
import { assertSameTrace, collectTrace, type TraceRecord } from '../emulator/trace-records';
import { buildSystem } from '../support/guest';

const MILLISECOND = 1e6;

describe('the trace of a bare-metal program', () => {
  const chosen = PROGRAMS.filter(({ name }) =>
    ['faults', 'paging', 'rings', 'strings'].includes(name),
  );
  for (const { name, cpus = 1 } of chosen) {
    it(`is the same in both engines for ${name}`, () => {
      const [expected, actual] = [INTERPRETER, QUICK_JIT].map((engine) => {
        const machine = createMachine({ disks: disksFor(name), cpus, ...engine });
        const records = collectTrace(machine.hooks);
        assert.equal(machine.run({ time: 20e9 }).reason, 'power-off');
        return records;
      });
      assertSameTrace(actual, expected);
    });
  }
});

describe('the trace of xv6', () => {
  const [TYPED, END] = [15 * MILLISECOND, 22 * MILLISECOND];
  let expected: TraceRecord[];

  /** A machine with a command just typed. */
  async function typedAt(engine: EngineOptions): Promise<Machine> {
    const { boot, fs } = readDisks(await buildSystem());
    const machine = createMachine({ disks: [boot, fs], cpus: 2, seed: SEED, ...engine });
    machine.run({ time: TYPED });
    machine.input.send('serial', [...Buffer.from('ls | wc\n')]);
    return machine;
  }

  before(async () => {
    const machine = await typedAt(INTERPRETER);
    expected = collectTrace(machine.hooks);
    machine.run({ time: END });
  });

  it('is the same in the JIT, wherever the run is cut, and changes nothing', async () => {
    const [machine, untraced] = [await typedAt(QUICK_JIT), await typedAt(JIT)];
    const records = collectTrace(machine.hooks);
    const random = new Random(SEED);
    const cut = (): number => machine.position + random.between(1, 50_000);
    while (machine.run({ time: END, position: cut() }).reason === 'position');
    untraced.run({ time: END });
    assertSameTrace(records, expected);
    assert.deepEqual(wholeStateOf(machine, []), wholeStateOf(untraced, []));
  });

  it('has the traps that their own hook reports, each after what came before it', async () => {
    const machine = await typedAt(JIT);
    const records = collectTrace(machine.hooks);
    const KINDS = {
      external: TraceKind.Interrupt,
      software: TraceKind.SystemCall,
      exception: TraceKind.Exception,
    };
    const seen: unknown[] = [];
    const reported: unknown[] = [];
    machine.hooks.onTrap((cpu, { kind, vector, fromUser }) => {
      const last = records.at(-1)!;
      const stackPointer = Number(cpu.readRegister('esp'));
      seen.push([last.cpu, last.position, last.kind | last.flags, last.value, last.address]);
      const header = KINDS[kind] | (fromUser ? TraceFlag.User : 0);
      reported.push([cpu.index, machine.position - 1, header, vector, stackPointer]);
    });
    machine.run({ time: END });
    assert.ok(reported.length > 50, `${reported.length} traps`);
    assert.deepEqual(seen, reported);
  });

  it('has the accesses that watchpoints see, at the positions where they see them', async () => {
    const machine = await typedAt(JIT);
    const locks = expected
      .filter(({ kind }) => kind === TraceKind.Atomic)
      .map(({ address }) => address);
    const watched = new Set(locks);
    const hits: string[] = [];
    const onHit = (cpu: { index: number }, { address, programCounter }: WatchedAccess): boolean =>
      hits.push([cpu.index, machine.position - 1, programCounter, address].join()) < 0;
    for (const address of watched)
      machine.hooks.addWatchpoint({ address, length: 4, access: 'any', onHit });
    machine.run({ time: END });
    const traced = expected
      .filter(({ kind, address }) => kind <= TraceKind.Atomic && watched.has(address))
      .map(({ cpu, position, programCounter, address }) =>
        [cpu, position, programCounter, address].join(),
      );
    assert.ok(traced.length > 1000, `${traced.length} accesses`);
    assert.deepEqual(traced, [...new Set(hits)]);
  });

  it('can be joined from a breakpoint, and is up to date at each', async () => {
    const machine = await typedAt(JIT);
    const atomics = expected.filter(({ kind }) => kind === TraceKind.Atomic);
    const joined = atomics[atomics.length >> 1];
    let records: TraceRecord[] | undefined;
    let heard = 0;
    const onHit = (): boolean => {
      if (machine.position === joined.position) records = collectTrace(machine.hooks);
      if (!records) return false;
      const fresh = records.slice(heard).filter(({ kind }) => kind === TraceKind.Atomic);
      assert.equal(fresh.length, machine.position === joined.position ? 0 : 1);
      heard = records.length;
      return false;
    };
    machine.hooks.addBreakpoint({ address: joined.programCounter, onHit });
    machine.run({ time: END });
    assertSameTrace(records!, expected.slice(expected.indexOf(joined)));
  });
});
