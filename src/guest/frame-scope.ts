import type { Cpu, Register } from '../../emulator/machine';
import {
  type Binding,
  constantOf,
  contextOf,
  type Environment,
  evaluate,
  EvaluationError,
  type Expression,
  type ExpressionContext,
  type Image,
  INT,
  type IntegerType,
  integerType,
  isTrue,
  member,
  Names,
  numberOf,
  parseExpression,
  type Place,
  readUnsigned,
  Reg,
  REGISTER_NAMES,
  toBytes,
  type Type,
  UNSIGNED,
  type Value,
  valuePassed,
  type Vocabulary,
} from '../symbols';
import type { AddressSpace } from './address-space';
import { processPointer, segmentValue } from './current-process';
import type { Guest } from './guest';
import { type MachineFrame, machineFrames } from './stack';
import { describeProcess, type Thread } from './threads';

const ADDRESS: IntegerType = { ...UNSIGNED, style: 'address' };
const EFLAGS: IntegerType = { ...UNSIGNED, style: 'eflags' };
const [BYTE, WORD] = [
  integerType('unsigned char', 1, false),
  integerType('unsigned short', 2, false),
];

/** An argument that is gone may be known to the caller, or to the caller's caller. */
const MAX_CALLERS_ASKED = 4;

/** The registers that only a CPU has, and not each frame. */
export const SYSTEM_REGISTERS: readonly Register[] = [
  ...(['cs', 'ss', 'ds', 'es', 'fs', 'gs'] as const),
  ...(['cr0', 'cr2', 'cr3', 'cr4'] as const),
];

function frameRegister(register: number, type: Type): () => Value {
  return () => ({ type, location: { kind: 'register', register } });
}

function cpuOf({ thread }: FrameScope): Cpu {
  if (!thread.cpu) throw new EvaluationError('This thread is not on a CPU.');
  return thread.cpu;
}

/** 0 where there is no process, so that `$pid == 3` is simply false there. */
function pidOf(scope: FrameScope): Value {
  const { guest, thread } = scope;
  const pointer = processPointer(guest, thread);
  const pid = isTrue(pointer, scope) ? numberOf(member(pointer, 'pid', scope), scope) : 0;
  return constantOf(INT, pid);
}

/** The names that begin with `$`. A later entry replaces an earlier one. */
const SPECIALS = new Map<string, (scope: FrameScope) => Value>([
  ...REGISTER_NAMES.map((name, n) => [`$${name}`, frameRegister(n, INT)] as const),
  ...REGISTER_NAMES.slice(0, 8).map(
    (name, n) => [`$${name.slice(1)}`, frameRegister(n, WORD)] as const,
  ),
  ...['$al', '$cl', '$dl', '$bl'].map((name, n) => [name, frameRegister(n, BYTE)] as const),
  ...['$esp', '$sp'].map((name) => [name, frameRegister(Reg.esp, ADDRESS)] as const),
  ...['$ebp', '$fp'].map((name) => [name, frameRegister(Reg.ebp, ADDRESS)] as const),
  ...['$eip', '$pc'].map((name) => [name, frameRegister(Reg.eip, ADDRESS)] as const),
  ['$eflags', frameRegister(Reg.eflags, EFLAGS)],
  ...SYSTEM_REGISTERS.map(
    (name) =>
      [`$${name}`, (scope: FrameScope) => constantOf(UNSIGNED, cpuOf(scope).get(name))] as const,
  ),
  ['$cpu', ({ thread }) => constantOf(INT, (thread.cpu ?? thread.home)?.index ?? -1)],
  ['$pid', pidOf],
  ['$proc', ({ guest, thread }) => processPointer(guest, thread)],
]);

export const SPECIAL_NAMES: readonly string[] = [...SPECIALS.keys()];

/** The names at a place. The kernel's globals are visible from everywhere. */
export function namesAt(guest: Guest, place: Place): Names {
  const { kernel } = guest.symbols;
  return new Names(place, kernel ? [kernel] : []);
}

export function parseAt(names: Names, text: string): Expression {
  const vocabulary: Vocabulary = {
    type: (name) => names.type(name),
    has: (name) => SPECIALS.has(name) || names.find(name) !== undefined,
    macro: (name) => (name === 'NULL' ? { body: '((void *)0)' } : names.macro(name)),
  };
  return parseExpression(text, vocabulary);
}

/** One frame of one thread, as expressions see it. Good until the machine next changes. */
export class FrameScope implements Environment {
  readonly memory: AddressSpace;
  private program?: { image?: Image };

  constructor(
    readonly guest: Guest,
    readonly thread: Thread,
    readonly frame: MachineFrame,
    readonly names: Names = namesAt(guest, frame),
  ) {
    this.memory = guest.spaceOf(thread);
  }

  evaluate(text: string, onWrite?: () => void): Value {
    return evaluate(parseAt(this.names, text), this, onWrite);
  }

  lookUp(name: string): Value | undefined {
    const binding = this.names.find(name);
    return binding ? this.resolve(binding) : SPECIALS.get(name)?.(this);
  }

  resolve(binding: Binding): Value {
    return binding({
      ...this.contextOf(this.frame, MAX_CALLERS_ASKED),
      register: (register) => this.register(register),
      inSegment: (variable) => segmentValue(this.guest, this.thread, variable),
    });
  }

  /** Read afresh from where it is kept, so that a value that was just set shows. */
  register(register: number): number | undefined {
    const slot = this.frame.registers[register];
    if (slot?.home === 'cpu') return this.thread.cpu?.get(REGISTER_NAMES[register]);
    return slot?.home === undefined ? slot?.value : readUnsigned(this.memory, slot.home);
  }

  setRegister(register: number, value: number): boolean {
    const home = this.frame.registers[register]?.home;
    if (home === 'cpu') this.thread.cpu?.set(REGISTER_NAMES[register], value);
    return home === 'cpu' || (home !== undefined && this.memory.write(home, toBytes(value, 4)));
  }

  describe(address: number): string | undefined {
    const { symbols, processes } = this.guest;
    const process = processes?.at(address);
    if (process) return process.unused ? `unused slot ${process.slot}` : describeProcess(process);
    if (symbols.isKernelAddress(address)) return symbols.kernel?.symbols.describe(address);
    const { image } = this.frame;
    if (image && symbols.boot.includes(image)) return image.symbols.describe(address);
    this.program ??= { image: this.guest.programOf(this.thread) };
    return this.program.image?.symbols.describe(address);
  }

  private contextOf(frame: MachineFrame, callersToAsk: number): ExpressionContext {
    const entryValue = (register: number): number | undefined => {
      const callee = frame.image?.scopes.chainAt(frame.address).at(0);
      const frames = callersToAsk > 0 ? [...machineFrames(this.guest, this.thread)] : [];
      const caller = frames.find((_, index) => index > 0 && frames[index - 1].cfa === frame.cfa);
      if (!callee || !caller || caller.trap) return undefined;
      return valuePassed(caller, callee.start, register, this.contextOf(caller, callersToAsk - 1));
    };
    return {
      ...contextOf(frame.registers, this.memory),
      canonicalFrameAddress: () => frame.cfa,
      entryValue,
    };
  }
}
