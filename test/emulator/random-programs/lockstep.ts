/** Runs random programs in the interpreter, and holds other runs of them to what it did. */

import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createMachine } from '../../../emulator';
import type { Machine } from '../../../emulator/machine';
import { scratchFolder } from '../../support/scratch';
import { bareMetalImage } from '../bare-metal/image';
import { describeStop, type EngineOptions, INTERPRETER } from '../engines';
import { type MachineState, registersOf, wholeStateOf } from '../machine-state';
import { Random } from '../random';
import { generatePrograms } from './generate';

const PROGRAMS = 8;
const RAM_IN_USE = 2 * 1024 * 1024;
const MAX_STEPS = 20e6;
const MAX_STEPS_BETWEEN_LOOKS = 4000;

export class Lockstep {
  private readonly image: Uint8Array;
  private readonly looks: MachineState[] = [];
  private readonly last: MachineState;

  constructor(seed: number) {
    const source = join(scratchFolder(), 'programs.s');
    writeFileSync(source, generatePrograms(seed, PROGRAMS));
    this.image = bareMetalImage('random-programs', [`-DGENERATED="${source}"`]);

    const machine = this.newMachine(INTERPRETER);
    const random = new Random(seed);
    let output = '';
    machine.hooks.onSerialOutput((byte) => (output += String.fromCharCode(byte)));
    for (;;) {
      const position = machine.position + random.between(1, MAX_STEPS_BETWEEN_LOOKS);
      const stop = machine.run({ position });
      if (stop.reason === 'power-off') break;
      assert.ok(stop.reason === 'position' && position < MAX_STEPS, describeStop(machine, stop));
      this.looks.push(registersOf(machine));
    }
    assert.equal(output, '40 ticks\n'.repeat(PROGRAMS), 'a generated program went astray');
    this.last = wholeStateOf(machine, [], RAM_IN_USE);
  }

  newMachine(engine: EngineOptions): Machine {
    return createMachine({ disks: [this.image], cpus: 1, ...engine });
  }

  /** Runs a new machine to the end, and returns the shares of its steps that WebAssembly took. */
  follow(machine: Machine, afterLook?: () => void): { steps: number; handled: number } {
    for (const expected of this.looks) {
      runThroughHooks(machine, expected.position as number);
      assert.deepEqual(registersOf(machine), expected);
      afterLook?.();
    }
    runThroughHooks(machine, MAX_STEPS);
    assert.deepEqual(wholeStateOf(machine, [], RAM_IN_USE), this.last);
    const { position, statistics } = machine;
    return {
      steps: statistics.regionSteps / position,
      handled: statistics.handlerSteps / position,
    };
  }
}

function runThroughHooks(machine: Machine, position: number): void {
  while (/point$/.test(machine.run({ position }).reason));
}
