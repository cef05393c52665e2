import type { X86Executor as Executor } from '../../emulator/x86/cpu/executor';
import type { Jit } from '../../emulator/jit/jit';
import type { Machine } from '../../emulator/machine';

export interface StepCounts {
  /** Taken by regions. */
  steps: number;
  /** Taken by handlers. */
  handled: number;
}

/**
 * Counts the steps that WebAssembly takes from now on. The engines agree on all that can be seen
 * from outside, so only this shows that a test of the JIT has not been passed by the interpreter.
 */
export function countCompiledSteps(machine: Machine): StepCounts {
  const count = { steps: 0, handled: 0 };
  const jit = (machine as Machine & { executor: Executor }).executor.interpreter.accelerator as
    Jit | undefined;
  if (!jit) return count;
  const run = jit.run.bind(jit);
  jit.run = (arrival) => {
    const { position } = machine;
    const { handledSteps } = jit;
    const bailedOut = run(arrival);
    const handled = (jit.handledSteps - handledSteps) | 0;
    count.handled += handled;
    count.steps += machine.position - position - handled;
    return bailedOut;
  };
  return count;
}
