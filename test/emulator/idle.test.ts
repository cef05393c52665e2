import assert from 'node:assert/strict';
import { createMachine } from '../../emulator';
import type { Machine } from '../../emulator/machine';
import { bootGuest } from '../support/guest';
import { disksFor } from './bare-metal/programs';
import { bootSector } from './boot-sector';
import { runToPowerOff } from './engines';

const MILLISECOND = 1e6;
const TICK = 10 * MILLISECOND;
const TIMER_VECTOR = 32;
const FLAG = 0x9000;

function spinning(assembly: string): Machine {
  const machine = createMachine({ disks: [bootSector(assembly)], cpus: 1 });
  machine.run({ time: 2 * MILLISECOND });
  return machine;
}

describe('skipping idle time', () => {
  for (const cpus of [1, 4]) {
    it(`brings each tick on time to ${cpus} of xv6's CPUs, for a hundredth of the steps`, async () => {
      const { machine } = await bootGuest({ cpus });
      const ticks = machine.cpus.map((): number[] => []);
      machine.hooks.onTrap((cpu, { vector }) => {
        if (vector === TIMER_VECTOR) ticks[cpu.index].push(machine.now);
      });
      const { now, position } = machine;
      machine.run({ time: now + 50 * TICK });
      for (const times of ticks) {
        assert.ok(Math.abs(times.length - 50) <= 1, `${times.length} ticks`);
        const lateness = times.map((time, i) => time - times[0] - i * TICK);
        assert.ok(Math.max(...lateness.map(Math.abs)) < TICK / 100, lateness.join());
      }
      assert.ok(machine.position - position < (cpus * (machine.now - now)) / 100);
    });
  }

  it('is done for most of the loops that the program "waiting" wakes', () => {
    const { machine } = runToPowerOff({ disks: disksFor('waiting'), cpus: 2 });
    assert.ok(machine.position < machine.now / 4, `${machine.position} steps in ${machine.now} ns`);
  });

  for (const [what, loop] of Object.entries({
    'a register': '1: inc %eax; jmp 1b',
    memory: `1: incl ${FLAG}; cmp %eax, %eax; jmp 1b`,
    'the x87': 'fldz; 1: fld1; faddp; jmp 1b',
    'a page that it fills': `1: mov $${FLAG}, %edi; mov $15, %ecx; incb (%edi); mov (%edi), %al; rep stosb; xor %eax, %eax; jmp 1b`,
  })) {
    it(`leaves alone a loop that counts in ${what}`, () => {
      const machine = spinning(loop);
      assert.equal(machine.position, machine.now);
    });
  }

  it('ends when the debugger changes what the loop reads', () => {
    for (const change of [
      (machine: Machine) => machine.writePhysical(FLAG, Uint8Array.of(1)),
      (machine: Machine) => machine.cpus[0].writeRegister('ebx', 1n),
    ]) {
      const machine = spinning(`1: cmp ${FLAG}, %ebx; je 1b; out %al, $0xf4`);
      assert.ok(machine.idle);
      assert.equal(machine.cpus[0].activity, 'waiting');
      change(machine);
      assert.equal(machine.run({ time: machine.now + 1 }).reason, 'power-off');
    }
  });
});
