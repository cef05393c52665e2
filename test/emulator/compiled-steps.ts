import type { Core } from '../../emulator/cpu/core';
import type { Machine } from '../../emulator/machine';

/**
 * Counts the steps that compiled code takes from now on. The engines agree on all that can be seen
 * from outside, so only this shows that a test of the JIT has not been passed by the interpreter.
 */
export function countCompiledSteps(machine: Machine): { steps: number } {
  const count = { steps: 0 };
  const jit = (machine as Machine & { core: Core }).core.interpreter.accelerator;
  if (!jit) return count;
  const enter = jit.enter.bind(jit);
  jit.enter = (...args) => {
    const before = machine.position;
    const outcome = enter(...args);
    count.steps += machine.position - before;
    return outcome;
  };
  return count;
}
