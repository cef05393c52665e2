/** The folders run/ and memory/ must serve a machine that is no PC, so this makes a tiny one. */

import assert from 'node:assert/strict';
import { Alarms } from '../../emulator/devices/alarms';
import type { InstructionSet, Machine, PageWalk } from '../../emulator/machine';
import { CpuState, Layout, Page, TurnWord } from '../../emulator/memory/layout';
import { Mmu } from '../../emulator/memory/mmu';
import type { Paging } from '../../emulator/memory/paging';
import { Ram } from '../../emulator/memory/ram';
import type { Board } from '../../emulator/run/board';
import { EmulatedMachine } from '../../emulator/run/emulated-machine';
import { type DecodedCode, Executor } from '../../emulator/run/executor';
import { VirtualCpu } from '../../emulator/run/virtual-cpu';
import { createMemory } from '../../emulator/webassembly';

const MILLISECOND = 1e6;
const RAM_BYTES = 0x100000;
const FLAG = 0x2000;
const COUNTER = 0x3000;
/** The index in the state of the only register, which is the program counter. */
const PC = 0;

/** Each CPU waits until the flag is set, adds one to the counter, and halts. */
const PROGRAM: readonly ((executor: Executor) => number)[] = [
  ({ mmu }) => (mmu.read(FLAG, 4, false) === 0 ? 0 : 1),
  ({ mmu }) => (mmu.write(COUNTER, 4, mmu.read(COUNTER, 4, false) + 1, false), 2),
  (executor) => (executor.halt(), 2),
];

function absent(): never {
  throw new Error('The toy machine does not have this.');
}

const NO_PAGING: Paging = {
  entryBytes: 8,
  cachedEntryBits: 1,
  walk: (_tables, linear) => linear >>> Page.Shift,
  peekFrame: (linear) => linear >>> Page.Shift,
};

class ToyExecutor extends Executor {
  readonly instructionSet = 'toy' as InstructionSet;
  readonly mmu: Mmu;
  readonly code: DecodedCode = {
    pages: [],
    onNewPage: absent,
    clear: () => assert.fail('nothing is traced'),
    unbindAll: () => this.mmu.physicalPages.flush(),
  };
  readonly statistics = { regionSteps: 0, handlerSteps: 0 };
  readonly stackPointer = 0;
  readonly space = 0;
  readonly acceptsInterrupts = true;
  readonly defersInterrupts = false;
  readonly takeInterrupt = absent;
  readonly turnBegan = (): void => undefined;

  constructor(buffer: ArrayBuffer) {
    super(buffer);
    const devices = { plainRegistersIn: absent, readDevice: absent, writeDevice: absent };
    this.mmu = new Mmu(buffer, new Ram(buffer), NO_PAGING, devices);
  }

  get instructionPointer(): number {
    return this.state[PC];
  }

  run(steps: number): void {
    const { state } = this;
    this.grant(steps);
    while (state[TurnWord.Budget] > 0) {
      state[PC] = PROGRAM[state[PC]](this);
      state[TurnWord.Budget]--;
      if (state[PC] === this.stopAddress) this.cutShort();
    }
  }

  isInState(words: Int32Array): boolean {
    return this.state.subarray(0, CpuState.Words).every((word, i) => word === words[i]);
  }
}

class ToyCpu extends VirtualCpu {
  readonly userMode = false;
  readonly interruptsEnabled = true;
  readonly pageTable = undefined;
  readonly readRegister = absent;
  readonly writeRegister = absent;
  readonly returnAddresses = absent;
  readonly translate = (address: number): number => address;
  readonly walkPageTable: () => PageWalk = absent;

  get programCounter(): number {
    return this.state[PC];
  }
}

function createToy(cpuCount: number): Machine {
  const executor = new ToyExecutor(createMemory(Layout.Ram + RAM_BYTES).buffer);
  const cpus = Array.from({ length: cpuCount }, (_, index) => new ToyCpu(index, executor));
  for (const cpu of cpus) cpu.activity = 'running';
  return new EmulatedMachine(
    executor,
    cpus,
    (host): Board => ({
      alarms: new Alarms(host),
      diskIsBusy: false,
      textScreen: undefined,
      hasInterrupt: () => false,
      acknowledgeInterrupt: absent,
      receiveInput: absent,
      pendingInput: absent,
      onSerialOutput: absent,
      save: () => undefined,
      restore: () => undefined,
    }),
    { disks: [], cpus: cpuCount },
  );
}

describe('a machine of another instruction set', () => {
  it('gets turns, idle detection, watchpoints and checkpoints', () => {
    const machine = createToy(3);
    machine.run({ time: 100 * MILLISECOND });
    assert.ok(machine.idle && machine.position < 1e6, `${machine.position} steps`);

    const waiting = machine.checkpoint();
    const writers: number[] = [];
    const onHit = ({ index }: { index: number }): boolean => writers.push(index) < 0;
    machine.hooks.addWatchpoint({ address: COUNTER, length: 4, access: 'write', onHit });
    const finish = (): number[] => {
      machine.writePhysical(FLAG, Uint8Array.of(1));
      machine.run({ time: 200 * MILLISECOND });
      assert.ok(machine.cpus.every((cpu) => cpu.activity === 'halted'));
      assert.equal(machine.readPhysical(COUNTER, 1)[0], 3);
      return [machine.position, ...writers.splice(0)];
    };
    const first = finish();
    assert.deepEqual(first.slice(1).sort(), [0, 1, 2]);
    machine.restore(waiting);
    assert.equal(machine.readPhysical(COUNTER, 1)[0], 0);
    assert.deepEqual(finish(), first);
  });
});
