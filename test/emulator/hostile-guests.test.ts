import assert from 'node:assert/strict';
import { asX86, createMachine } from '../../emulator';
import type { Machine, Stop } from '../../emulator/machine';
import { bareMetalImage } from './bare-metal/image';
import { assemble, bootable, bootSector } from './boot-sector';
import { describeStop, EAGER_JIT, type EngineOptions, INTERPRETER } from './engines';
import { disassemble } from './instructions/encode';
import { type MachineState, wholeStateOf } from './machine-state';
import { Random, SEED } from './random';

const SCALE = Number(process.env.EMULATOR_BATCHES ?? 4) / 4;
const RAM_IN_USE = 2 * 1024 * 1024;
const MILLISECOND = 1e6;

/** Steps over each instruction that the machine refuses, as a user could in the debugger. */
function runRegardless(machine: Machine, steps: number): { stop: Stop; refusals: string[] } {
  const refusals: string[] = [];
  for (;;) {
    const stop = machine.run({ position: steps, time: 200 * MILLISECOND });
    if (stop.reason !== 'unsupported' || refusals.length === steps / 100) return { stop, refusals };
    const cpu = asX86(stop.cpu);
    const { what } = stop;
    assert.doesNotMatch(what, /^$|undefined|NaN|\[object/);
    refusals.push(what);
    const address = cpu.translate(cpu.programCounter) ?? 0;
    const instruction = disassemble([...machine.readPhysical(address, 15)], cpu.codeBits);
    cpu.set('eip', cpu.get('eip') + instruction.length);
    instruction.free();
  }
}

/** What the chips hold, which a guest must not be able to make grow. */
function chipBytes(machine: Machine): number {
  const checkpoint = machine.checkpoint();
  assert.ok('board' in checkpoint);
  return JSON.stringify(checkpoint.board).length;
}

describe('a hostile guest', () => {
  it('with random bytes for a boot sector runs or stops, alike in both engines', () => {
    const random = new Random(SEED);
    const reasons = new Set<string>();
    const prologue = assemble('');
    for (let i = 0; i < 32 * SCALE; i++) {
      // Every other one gets as far as protected mode first.
      const sector = bootable(random.bytes(510));
      if (i % 2) sector.set(prologue);
      const [interpreted, compiled] = [INTERPRETER, EAGER_JIT].map((engine): MachineState => {
        const disks = [sector.slice()];
        const machine = createMachine({ disks, cpus: 1, ...engine });
        const { stop } = runRegardless(machine, 2000);
        reasons.add(stop.reason);
        return { stop: describeStop(machine, stop), ...wholeStateOf(machine, disks, RAM_IN_USE) };
      });
      assert.deepEqual(compiled, interpreted);
    }
    for (const reason of ['position', 'triple-fault', 'unsupported'])
      assert.ok(reasons.has(reason));
  });

  const ways = ['runs random code in ring 3', 'pokes ports', 'pokes the APICs', 'pokes memory'];
  ways.forEach((name, way) => {
    it(`that ${name} goes on, alike in both engines`, () => {
      const run = (engine: EngineOptions, seed: number): MachineState => {
        const disks = [bareMetalImage('wild'), new Uint8Array(0x10000)];
        new Uint32Array(disks[1].buffer).set([way, seed]);
        const machine = createMachine({ disks, cpus: 1, ...engine });
        const before = chipBytes(machine);
        const { stop, refusals } = runRegardless(machine, 400_000);
        assert.equal(stop.reason, 'position', `${describeStop(machine, stop)}, seed ${seed}`);
        assert.ok(chipBytes(machine) < 2 * before);
        return { refusals: refusals.join(), ...wholeStateOf(machine, disks, RAM_IN_USE) };
      };
      for (let seed = SEED; seed < SEED + SCALE; seed++)
        assert.deepEqual(run({ jit: { threshold: 4 } }, seed), run(INTERPRETER, seed));
    });
  });

  for (const [name, assembly] of Object.entries({
    'keyboard commands': 'mov $0xf2, %al; 1: out %al, $0x60; jmp 1b',
    'bytes in loopback':
      'mov $0x3fc, %dx; mov $0x10, %al; out %al, %dx; mov $0xf8, %dl; 1: out %al, %dx; jmp 1b',
    'timer latches': 'mov $0xc2, %al; 1: out %al, $0x43; jmp 1b',
  })) {
    it(`cannot pile up ${name} that it never reads`, () => {
      const machine = createMachine({ disks: [bootSector(assembly)], cpus: 1 });
      machine.run({ position: 1000 });
      const early = chipBytes(machine);
      assert.equal(machine.run({ position: 20_000 }).reason, 'position');
      assert.equal(chipBytes(machine), early);
    });
  }

  it('leaves a chip alike in both engines when only the second byte of a write is refused', () => {
    const decimalAtLast =
      'mov $0xb0, %al; out %al, $0x43; mov $99, %ecx; ' +
      '1: dec %ecx; setz %ah; or $0x30, %ah; out %ax, $0x42; jmp 1b';
    const [interpreted, compiled] = [INTERPRETER, EAGER_JIT].map((engine) => {
      const disks = [bootSector(decimalAtLast)];
      const machine = createMachine({ disks, cpus: 1, ...engine });
      assert.match(describeStop(machine, machine.run({ position: 5000 })), /decimal counting/);
      return wholeStateOf(machine, disks, RAM_IN_USE);
    });
    assert.deepEqual(compiled, interpreted);
  });

  it('cannot make a round of each nanosecond with a fast timer', () => {
    const timer = 'movl $0xb, 0xfee003e0; movl $0x20030, 0xfee00320; movl $1, 0xfee00380; hlt';
    const machine = createMachine({ disks: [bootSector(timer)], cpus: 1 });
    let rounds = 0;
    machine.hooks.onRound(() => rounds++);
    machine.run({ time: MILLISECOND });
    assert.ok(rounds > 1000 && rounds <= 10_000, `${rounds} rounds`);
  });

  it('cannot put a page of output into each step', () => {
    const flood = 'mov $0x3f8, %dx; mov $-1, %ecx; rep outsb';
    const machine = createMachine({ disks: [bootSector(flood)], cpus: 1 });
    let bytes = 0;
    machine.hooks.onSerialOutput(() => bytes++);
    machine.run({ position: 1000 });
    assert.ok(bytes > 900 && bytes < 10_000, `${bytes} bytes`);
  });

  it('cannot stop the clock by copying whole pages', () => {
    const copying = '1: mov $0x100000, %edi; mov $0x10000, %ecx; inc %eax; rep stosl; jmp 1b';
    const machine = createMachine({ disks: [bootSector(copying)], cpus: 1 });
    machine.run({ time: MILLISECOND });
    assert.ok(machine.position < machine.now / 100, `${machine.position} steps`);
  });

  it('gives the host a say while it rewrites itself, and runs no differently for it', () => {
    const rewriting = '1: incb 2f + 1; 2: add $0, %al; jmp 1b';
    const [plain, interrupted] = [false, true].map((overdue) => {
      const disks = [bootSector(rewriting)];
      const machine = createMachine({ disks, cpus: 1 });
      let runs = 1;
      while (machine.run({ position: 30_000, isOverdue: () => overdue }).reason === 'time') runs++;
      return { runs, state: wholeStateOf(machine, disks, RAM_IN_USE) };
    });
    assert.equal(plain.runs, 1);
    assert.ok(interrupted.runs > 20, `${interrupted.runs} runs`);
    assert.deepEqual(interrupted.state, plain.state);
  });
});
