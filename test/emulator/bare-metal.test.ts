import assert from 'node:assert/strict';
import { createMachine } from '../../emulator';
import { disksFor, expectedOutput, PROGRAMS } from './bare-metal/programs';
import { ENGINES, QUICK_JIT, runToPowerOff } from './engines';

describe('bare-metal programs', () => {
  for (const { name, cpus = 1 } of PROGRAMS) {
    for (const [label, engine] of ENGINES) {
      it(`${name}, in ${label}`, () => {
        const { output } = runToPowerOff({ disks: disksFor(name), cpus, ...engine });
        assert.equal(output, expectedOutput(name));
      });
    }
  }

  it('changing-code runs its cases as compiled code', () => {
    const machine = createMachine({ disks: disksFor('changing-code'), cpus: 1, ...QUICK_JIT });
    // A case is a long stretch in which nothing is printed.
    const shares: number[] = [];
    let last: { steps: number; compiled: number } | undefined;
    machine.hooks.onSerialOutput(() => {
      const compiled = machine.statistics.regionSteps;
      const steps = last ? machine.position - last.steps : 0;
      if (last && steps > 5000) shares.push((compiled - last.compiled) / steps);
      last = { steps: machine.position, compiled };
    });
    machine.run({ time: 1e9 });
    assert.ok(shares.length >= 28 && Math.min(...shares) > 1 / 3, shares.join());
  });
});
