import assert from 'node:assert/strict';
import type { EngineStatistics, JitTuning } from '../../../emulator/machine';
import { LAYOUT, ToyCpu, type ToyProgram } from './toy-cpu';

const [COUNTER, LIMIT, SUM] = [5, 30, 31];
const STACK = 0x8000;
const TERMS = 5000;

/** Adds up 1 to the limit, in a word on the stack. */
const PROGRAM: ToyProgram = [
  ['addi', COUNTER, COUNTER, 1],
  ['load', SUM, LAYOUT.stackPointer, -8],
  ['add', SUM, COUNTER, 0],
  ['store', SUM, LAYOUT.stackPointer, -8],
  ['jumpIfLess', COUNTER, LIMIT, -5],
];
const STEPS = PROGRAM.length * TERMS;

function runProgram(tuning: JitTuning): EngineStatistics {
  const cpu = new ToyCpu(PROGRAM, tuning);
  cpu.set(LAYOUT.stackPointer, STACK);
  cpu.set(LIMIT, TERMS);
  cpu.run(STEPS);
  const sum = (TERMS * (TERMS + 1)) / 2;
  assert.equal(cpu.get(SUM), sum);
  assert.equal(cpu.loadVirtual(STACK - 8, 4, false), sum);
  assert.equal(cpu.get(LAYOUT.programCounter), PROGRAM.length * 4);
  return cpu.jit.statistics;
}

describe('the JIT, with a front end that is not x86', () => {
  it('runs a loop in handlers', () => {
    const { regionSteps, handlerSteps } = runProgram({ threshold: 2 ** 30, handlerThreshold: 1 });
    assert.equal(regionSteps, 0);
    // Each instruction is interpreted twice before it is given a handler.
    assert.equal(handlerSteps, STEPS - 2 * PROGRAM.length);
  });

  it('runs a loop in a region', () => {
    const { regionSteps, handlerSteps } = runProgram({ threshold: 100, handlerThreshold: 1 });
    // The interpreter also takes the step at which the region finds the budget nearly spent.
    assert.equal(regionSteps + handlerSteps, STEPS - 2 * PROGRAM.length - 1);
    assert.ok(regionSteps > 0.98 * STEPS, `regions took ${regionSteps} of ${STEPS} steps`);
  });
});
