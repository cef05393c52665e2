import type { Address } from '../../emulator';
import { readBigUnsigned } from '../arch';
import {
  type Binding,
  contextOf,
  type Environment,
  evaluate,
  type EvaluationContext,
  type Expression,
  type Image,
  Names,
  type ParseContext,
  parseExpression,
  type Place,
  toBytes,
  type Value,
  valuePassed,
} from '../symbols';
import type { AddressSpace } from './address-space';
import { perCpuValue } from './current-process';
import type { Guest } from './guest';
import { specialNames } from './special-names';
import { type MachineFrame, machineFrames } from './stack';
import { describeProcess, type Thread } from './threads';

/** An argument that is gone may be known to the caller, or to the caller's caller. */
const MAX_CALLERS_ASKED = 4;

/** The names at a place. The kernel's globals are visible from everywhere. */
export function namesAt(guest: Guest, place: Place): Names {
  const { kernel } = guest.symbols;
  return new Names(place, kernel ? [kernel] : []);
}

export function parseAt({ architecture }: Guest, names: Names, text: string): Expression {
  const context: ParseContext = {
    wordBytes: architecture.wordBytes,
    type: (name) => names.type(name),
    has: (name) => specialNames(architecture).has(name) || names.find(name) !== undefined,
    macro: (name) => (name === 'NULL' ? { body: '((void *)0)' } : names.macro(name)),
  };
  return parseExpression(text, context);
}

/** One frame of one thread, as expressions see it. Good until the machine next changes. */
export class FrameScope implements Environment {
  readonly wordBytes: number;
  readonly memory: AddressSpace;
  private program?: { image?: Image };

  constructor(
    readonly guest: Guest,
    readonly thread: Thread,
    readonly frame: MachineFrame,
    readonly names: Names = namesAt(guest, frame),
  ) {
    this.wordBytes = guest.architecture.wordBytes;
    this.memory = guest.spaceOf(thread);
  }

  evaluate(text: string, onWrite?: () => void): Value {
    return evaluate(parseAt(this.guest, this.names, text), this, onWrite);
  }

  lookUp(name: string): Value | undefined {
    const binding = this.names.find(name);
    return binding
      ? this.resolve(binding)
      : specialNames(this.guest.architecture).get(name)?.(this);
  }

  resolve(binding: Binding): Value {
    return binding({
      ...this.contextOf(this.frame, MAX_CALLERS_ASKED),
      register: (register) => this.register(register),
      perCpuValue: (variable) => perCpuValue(this.guest, this.thread, variable),
    });
  }

  /** Read afresh from where it is kept, so that a value that was just set shows. */
  register(register: number): bigint | undefined {
    const { value, keptIn } = this.frame.registers[register] ?? {};
    if (keptIn === 'cpu') return this.thread.cpu?.readRegister(this.registerName(register));
    return keptIn === undefined ? value : readBigUnsigned(this.memory, keptIn, this.wordBytes);
  }

  setRegister(register: number, value: bigint): boolean {
    const keptIn = this.frame.registers[register]?.keptIn;
    if (keptIn === undefined) return false;
    if (keptIn !== 'cpu') return this.memory.write(keptIn, toBytes(value, this.wordBytes));
    this.thread.cpu?.writeRegister(this.registerName(register), value);
    return true;
  }

  describe(address: Address): string | undefined {
    const { symbols, processes } = this.guest;
    const process = processes?.at(address);
    if (process) return process.unused ? `unused slot ${process.slot}` : describeProcess(process);
    if (symbols.isKernelAddress(address)) return symbols.kernel?.symbols.describe(address);
    const { image } = this.frame;
    if (image && symbols.boot.includes(image)) return image.symbols.describe(address);
    this.program ??= { image: this.guest.programOf(this.thread) };
    return this.program.image?.symbols.describe(address);
  }

  private registerName(register: number): string {
    return this.guest.architecture.registers.names[register];
  }

  private contextOf(frame: MachineFrame, callersToAsk: number): EvaluationContext {
    const entryValue = (register: number): bigint | undefined => {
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
