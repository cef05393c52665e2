/**
 * A made-up instruction set, and the least that it takes to run one on the JIT. It has 32
 * registers, no flags and no paging. An instruction is four bytes: an opcode, two registers and a
 * signed number.
 */

import { type AcceleratedExecutor, ArrivedBy } from '../../../emulator/jit/accelerator';
import type { Arithmetic, InstructionBuilder } from '../../../emulator/jit/builder';
import { CodeCache } from '../../../emulator/jit/cache/code-cache';
import { CodeMode } from '../../../emulator/jit/cache/code-page';
import type { FrontEnd } from '../../../emulator/jit/front-end';
import { HandlerBuilder, wordInSlot } from '../../../emulator/jit/handlers/handler-builder';
import { InstructionIr } from '../../../emulator/jit/instruction-ir';
import { Jit } from '../../../emulator/jit/jit';
import { Numbers } from '../../../emulator/jit/numbers';
import type { StateLayout } from '../../../emulator/jit/state-layout';
import type { JitTuning } from '../../../emulator/machine';
import { type AccessSize, Layout, Page, TurnWord } from '../../../emulator/memory/layout';
import { Mmu } from '../../../emulator/memory/mmu';
import { Ram } from '../../../emulator/memory/ram';
import { createMemory } from '../../../emulator/webassembly';

export const LAYOUT: StateLayout = {
  registerCount: 32,
  programCounter: 32,
  privilege: 33,
  stackPointer: 2,
  framePointer: 8,
  transientWords: 0,
};

const LENGTH = 4;
const RAM_BYTES = 2 << 20;

type ToyBuilder = Arithmetic &
  Pick<InstructionBuilder, 'get' | 'set' | 'loadVirtual' | 'storeVirtual' | 'beyond' | 'branch'>;

interface ToyInstruction {
  readonly semantics: (b: ToyBuilder, instruction: ToyInstruction) => void;
  readonly length: number;
  readonly x: number;
  readonly y: number;
  readonly n: number;
}

const OPCODES = {
  addi: (b, { x, y, n }) => b.set(x, b.add(b.get(y), n)),
  add: (b, { x, y }) => b.set(x, b.add(b.get(x), b.get(y))),
  load: (b, { x, y, n }) => b.set(x, b.loadVirtual(b.add(b.get(y), n), 4, false)),
  store: (b, { x, y, n }) => b.storeVirtual(b.add(b.get(y), n), 4, false, b.get(x)),
  jumpIfLess: (b, { x, y, n }) => b.branch(b.less(b.get(x), b.get(y)), b.beyond(n * LENGTH)),
} satisfies Record<string, ToyInstruction['semantics']>;

export type ToyProgram = readonly [keyof typeof OPCODES, number, number, number][];

function decode(_mode: CodeMode, byteAt: (index: number) => number): ToyInstruction {
  const semantics = Object.values(OPCODES)[byteAt(0)];
  return { semantics, length: LENGTH, x: byteAt(1), y: byteAt(2), n: (byteAt(3) << 24) >> 24 };
}

const FRONT_END: FrontEnd<ToyInstruction> = {
  layout: LAYOUT,
  canCompile: () => true,
  isFault: (_error): _error is Error => false,
  translate(instruction, address, user, knownValues) {
    const ir = new InstructionIr(LAYOUT, address, LENGTH, user, knownValues);
    instruction.semantics(ir, instruction);
    ir.finish();
    return ir;
  },
  signatureOf: () => 0,
  emitHandler(form) {
    const builder = new HandlerBuilder(LAYOUT);
    const n = form.read((instruction) => instruction.n);
    form.example.semantics(builder, { ...form.example, x: wordInSlot(0), y: wordInSlot(1), n });
    return builder.finish();
  },
  operandSlotsOf: ({ x, y }) => [x * 4, y * 4],
  emitServices: () => [],
};

function noDevice(): never {
  throw new Error('The toy machine has no devices.');
}

/** It is its own interpreter. */
export class ToyCpu extends Numbers implements ToyBuilder, AcceleratedExecutor<ToyInstruction> {
  readonly state: Int32Array;
  readonly mmu: Mmu;
  readonly code: CodeCache<ToyInstruction>;
  readonly jit: Jit<ToyInstruction>;
  readonly codeMode = CodeMode.Kernel;
  readonly stopAddress = undefined;
  readonly trace = { isOn: false };
  private horizon = 0;

  constructor(program: ToyProgram, tuning: JitTuning) {
    super();
    const memory = createMemory(Layout.Ram + RAM_BYTES);
    const { buffer } = memory;
    const ram = new Ram(buffer);
    const names = Object.keys(OPCODES);
    ram.lowMemory.set(program.flatMap(([name, ...rest]) => [names.indexOf(name), ...rest]));
    const frameOf = (address: number): number => address >>> Page.Shift;
    this.state = new Int32Array(buffer, Layout.ActiveCpu, TurnWord.Zero);
    this.mmu = new Mmu(
      buffer,
      ram,
      { entryBytes: 4, cachedEntryBits: 0, walk: (_, at) => frameOf(at), peekFrame: frameOf },
      { plainRegistersIn: noDevice, readDevice: noDevice, writeDevice: noDevice },
    );
    this.code = new CodeCache(buffer, this.mmu, decode);
    this.jit = new Jit(FRONT_END, this, memory, { mayStop: () => false }, tuning);
  }

  get position(): number {
    return this.horizon - this.state[TurnWord.Budget];
  }

  run(steps: number): void {
    const { state, code, codeMode, jit } = this;
    this.horizon += state[TurnWord.Budget] = steps;
    while (state[TurnWord.Budget] > 0) {
      jit.run(ArrivedBy.Straight);
      if (state[TurnWord.Budget] === 0) return;
      const address = state[LAYOUT.programCounter];
      const offset = address & Page.OffsetMask;
      const { page } = code.fetch(codeMode, address);
      const cached = page.instructions[offset] ?? code.instructionAt(codeMode, address);
      cached.runs++;
      jit.interpreting(page, offset, cached);
      state[LAYOUT.programCounter] += LENGTH;
      cached.instruction.semantics(this, cached.instruction);
      state[TurnWord.Budget]--;
    }
  }

  cutShort(): void {
    this.horizon = this.position;
    this.state[TurnWord.Budget] = 0;
  }

  addHostWork(): void {
    // Nothing paces this machine.
  }

  get(word: number): number {
    return this.state[word];
  }

  set(word: number, value: number): void {
    this.state[word] = value;
  }

  loadVirtual(address: number, size: AccessSize, user: boolean): number {
    return this.mmu.read(address, size, user);
  }

  storeVirtual(address: number, size: AccessSize, user: boolean, value: number): void {
    this.mmu.write(address, size, value, user);
  }

  beyond(distance: number): number {
    return this.state[LAYOUT.programCounter] + distance;
  }

  branch(condition: number, target: number): void {
    if (condition !== 0) this.state[LAYOUT.programCounter] = target;
  }
}
