import assert from 'node:assert/strict';
import { createMachine } from '../../emulator';
import type { Machine, MachineOptions, Stop } from '../../emulator/machine';

export type EngineOptions = Pick<MachineOptions, 'engine' | 'jit'>;

export const INTERPRETER: EngineOptions = { engine: 'interpreter' };
export const JIT: EngineOptions = { engine: 'jit' };
/** Compiles whatever runs twice. */
export const EAGER_JIT: EngineOptions = { engine: 'jit', jit: { threshold: 1 } };
/** Compiles within a few hundred runs, which is all that the bare-metal programs give it. */
export const QUICK_JIT: EngineOptions = { engine: 'jit', jit: { threshold: 320 } };
/** Gives a handler to whatever runs twice, and makes no region. */
export const HANDLERS: EngineOptions = {
  engine: 'jit',
  jit: { threshold: 2 ** 30, handlerThreshold: 1 },
};
/** Its code cache is always overflowing. */
export const CRAMPED_JIT: EngineOptions = {
  engine: 'jit',
  jit: { threshold: 100, codePages: 4, regions: 3 },
};

export const ENGINES = Object.entries({
  'the interpreter': INTERPRETER,
  'the JIT': JIT,
  'handlers alone': HANDLERS,
  'a JIT that compiles soon': QUICK_JIT,
  'a JIT that compiles everything': EAGER_JIT,
  'a JIT whose cache is always full': CRAMPED_JIT,
});

const PATIENCE = { time: 20e9, position: 200e6 };

export function describeStop(machine: Machine, stop: Stop): string {
  const what = stop.reason === 'unsupported' ? ` (${stop.what})` : '';
  return `${stop.reason}${what} at 0x${machine.currentCpu.programCounter.toString(16)}`;
}

/** Runs a bare-metal program to its end, and returns what it sent to the serial port. */
export function runToPowerOff(options: MachineOptions): { machine: Machine; output: string } {
  const machine = createMachine(options);
  let output = '';
  machine.hooks.onSerialOutput((byte) => (output += String.fromCharCode(byte)));
  const stop = machine.run(PATIENCE);
  assert.equal(
    stop.reason,
    'power-off',
    `${describeStop(machine, stop)}, after:\n${output.slice(-600)}`,
  );
  return { machine, output };
}
