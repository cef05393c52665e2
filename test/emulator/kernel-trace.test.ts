import assert from 'node:assert/strict';
import {
  createMachine,
  type Machine,
  TraceFlag,
  TraceKind,
  type WatchedAccess,
} from '../../emulator';
import { readDisks } from '../../src/build';
import { buildSystem } from '../support/guest';
import { disksFor, PROGRAMS } from './bare-metal/programs';
import { bootSector } from './boot-sector';
import { type EngineOptions, INTERPRETER, JIT, QUICK_JIT } from './engines';
import { wholeStateOf } from './machine-state';
import { Random, SEED } from './random';
import { assertSameTrace, collectTrace, type TraceRecord } from './trace-records';

const MILLISECOND = 1e6;

/** The records of a few lines of assembly, which begin with a stack at 0x5800. */
function traceOf(assembly: string, engine = INTERPRETER): TraceRecord[] {
  const disk = bootSector(`mov $0x5800, %esp; mov %esp, %ebp; mov %eax, %cr3; ${assembly}; hlt`);
  const machine = createMachine({ disks: [disk], cpus: 1, ...engine });
  const records = collectTrace(machine.hooks);
  machine.run({ time: MILLISECOND });
  return records.slice(records.findIndex(({ kind }) => kind === TraceKind.PageTableSwitch) + 1);
}

const brief = ({ kind, flags, address, length, value, oldValue }: TraceRecord): number[] => [
  kind | flags,
  address,
  length,
  value,
  oldValue,
];

describe('the trace of a few instructions', () => {
  const CASES: Readonly<Record<string, readonly [string, number[][]]>> = {
    'has the values of reads and writes': [
      'mov $0x11223344, %eax; mov %eax, 0x6000; mov %al, 0x6004; mov 0x6002, %bx',
      [
        [TraceKind.Write, 0x6000, 4, 0x11223344, 0],
        [TraceKind.Write, 0x6004, 1, 0x44, 0],
        [TraceKind.Read, 0x6002, 2, 0x1122, 0],
      ],
    ],
    'tells what is atomic, and whether it failed': [
      `incl 0x6000; lock incl 0x6000; mov $7, %eax; xchg %eax, 0x6000
       lock cmpxchg %ebx, 0x6000; xor %eax, %eax; lock bts %eax, 0x6004`,
      [
        [TraceKind.Update, 0x6000, 4, 1, 0],
        [TraceKind.Atomic, 0x6000, 4, 2, 1],
        [TraceKind.Atomic, 0x6000, 4, 7, 2],
        [TraceKind.Atomic, 0x6000, 4, 7, 7],
        [TraceKind.Atomic, 0x6004, 4, 1, 0],
      ],
    ],
    'splits an access at the edge of a page': [
      'movl $0x11223344, 0x6fff',
      [
        [TraceKind.Write, 0x6fff, 1, 0x44, 0],
        [TraceKind.Write, 0x7000, 3, 0x112233, 0],
      ],
    ],
    'has a range for each page of a string instruction': [
      `mov $0x101, %eax; mov $0x9f00, %edi; mov $0x180, %ecx; rep stosb
       mov $0x9f00, %esi; mov $8, %ecx; rep movsl`,
      [
        [TraceKind.Write | TraceFlag.Range | TraceFlag.Fill, 0x9f00, 0x100, 1, 0],
        [TraceKind.Write | TraceFlag.Range | TraceFlag.Fill, 0xa000, 0x80, 1, 0],
        [TraceKind.Read | TraceFlag.Range, 0x9f00, 32, 0, 0],
        [TraceKind.Write | TraceFlag.Range, 0xa080, 32, 0, 0],
      ],
    ],
    'leaves out the stack, unless another pointer leads there': [
      'push $5; incl (%esp); movl $6, -0x400(%ebp); mov %esp, %eax; mov (%eax), %eax',
      [[TraceKind.Read, 0x57fc, 4, 6, 0]],
    ],
    'has what a frame pointer reaches when it is just a register': [
      'mov $0x6000, %ebp; push $5; movl $6, 4(%ebp)',
      [[TraceKind.Write, 0x6004, 4, 6, 0]],
    ],
    'leaves out devices': ['mov 0xfee00020, %eax; movl $0, 0xfee00080', []],
    'tells whether interrupts are enabled': [
      'sti; movb $1, 0x6000; cli; movb $2, 0x6000',
      [
        [TraceKind.Write | TraceFlag.InterruptsEnabled, 0x6000, 1, 1, 0],
        [TraceKind.Write, 0x6000, 1, 2, 0],
      ],
    ],
    'has each change of stack, and no end of a frame': [
      'mov %ebp, %esp; lea -8(%ebp), %esp; mov $0x9000, %edx; mov %edx, %esp; push $0x4000; pop %esp',
      [
        [TraceKind.StackSwitch, 0x9000, 0, 0, 0x57f8],
        [TraceKind.StackSwitch, 0x4000, 0, 0, 0x9000],
      ],
    ],
    'ends before an instruction that cannot be completed': [
      'movb $1, 0x6000; mov $0x6000, %eax; divl 4(%eax)',
      [[TraceKind.Write, 0x6000, 1, 1, 0]],
    ],
  };
  for (const [title, [assembly, expected]] of Object.entries(CASES))
    it(title, () => assert.deepEqual(traceOf(assembly).map(brief), expected));

  it('merges the rounds of a compiled loop', () => {
    const copy = `mov $0x20000, %esi; mov $0x40000, %edi
      1: testb $1, 0x6000; movsb; cmp $0x30000, %esi; jne 1b`;
    const merged = traceOf(copy, QUICK_JIT);
    assertSameTrace(merged, traceOf(copy));
    assert.ok(merged.length < 0x10000 / 20, `${merged.length} records`);
  });
});

describe('the trace of a bare-metal program', () => {
  const chosen = PROGRAMS.filter(({ name }) => ['faults', 'rings', 'strings'].includes(name));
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
