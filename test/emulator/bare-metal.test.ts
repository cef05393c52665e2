import assert from 'node:assert/strict';
import { disksFor, expectedOutput, PROGRAMS } from './bare-metal/programs';
import { ENGINES, runToPowerOff } from './engines';

describe('bare-metal programs', () => {
  for (const { name, cpus = 1 } of PROGRAMS) {
    for (const [label, engine] of ENGINES) {
      it(`${name}, in ${label}`, () => {
        const { output } = runToPowerOff({ disks: disksFor(name), cpus, ...engine });
        assert.equal(output, expectedOutput(name));
      });
    }
  }
});
