/**
 * Unwinds assembly code, which comes with no rules, by acting out its way to `ret` or `iret`. That
 * works at any of its instructions, and needs to know nothing of what it has put on the stack.
 */

import type { Address } from '../../../emulator';
import { type Memory, readAvailable } from '../memory';
import {
  addressIn,
  type Caller,
  type FrameRegisters,
  keptAcrossCall,
  type RegisterValue,
  savedAt,
} from '../registers';
import { decode, MAX_INSTRUCTION_BYTES, type StackEffect } from './instruction';
import { Reg, REGISTERS, WORD_BYTES } from './registers';

/** Far more than the way from a trap vector to its `iret`. */
const MAX_SIMULATED = 64;
const MAX_DROPPED_BYTES = 256;
const PRIVILEGE_BITS = 3n;

export interface InterruptReturn {
  readonly fromUser: boolean;
  /** The two words just below the return address, nearest first, which the code has dropped. */
  readonly dropped: readonly [bigint | undefined, bigint | undefined];
  /** They were dropped before the simulation began, so a later trap may have overwritten them. */
  readonly droppedEarlier: boolean;
}

export interface SimulatedCaller extends Caller {
  /** Present if the way out is by `iret`. */
  readonly interruptReturn?: InterruptReturn;
}

function computed(value: number): RegisterValue {
  return { value: BigInt(value >>> 0) };
}

/** The registers and the stack as the simulated code changes them. Guest memory is left alone. */
class SimulatedStack {
  private readonly registers: (RegisterValue | undefined)[];
  private readonly pushed = new Map<Address, RegisterValue | undefined>();
  private sp: Address;

  constructor(
    start: FrameRegisters,
    private readonly firstSp: Address,
    private readonly memory: Memory,
  ) {
    this.registers = [...start];
    this.sp = firstSp;
  }

  apply(effect: StackEffect): void {
    const { registers } = this;
    switch (effect.kind) {
      case 'push': {
        const { value, register = -1 } = effect;
        this.push(value === undefined ? registers[register] : computed(value));
        break;
      }
      case 'pop': {
        const value = this.pop();
        if (effect.register !== undefined) registers[effect.register] = value;
        break;
      }
      case 'pushAll':
        for (const value of registers.slice(0, Reg.eip)) this.push(value);
        break;
      case 'popAll':
        for (let n: number = Reg.edi; n >= 0; n--) registers[n] = this.pop();
        break;
      case 'leave':
        this.sp = addressIn(registers, Reg.ebp) ?? this.sp;
        registers[Reg.ebp] = this.pop();
        break;
      case 'assign':
        this.assign(effect.to, effect.from, effect.offset);
        break;
      case 'alignStack':
        break;
    }
  }

  ret(): SimulatedCaller {
    const registers = keptAcrossCall(this.registers, REGISTERS);
    registers[Reg.eip] = this.pop();
    registers[Reg.esp] = computed(this.sp);
    return { registers, cfa: this.sp };
  }

  /** A trap pushes SS and ESP if it comes from user mode, and always EFLAGS, CS and EIP. */
  iret(): SimulatedCaller {
    const { registers, sp } = this;
    const dropped = [this.load(sp - 4)?.value, this.load(sp - 8)?.value] as const;
    registers[Reg.eip] = this.pop();
    const fromUser = ((this.pop()?.value ?? 0n) & PRIVILEGE_BITS) !== 0n;
    registers[Reg.eflags] = this.pop();
    registers[Reg.esp] = fromUser ? this.pop() : computed(this.sp);
    const droppedEarlier = sp === this.firstSp;
    return { registers, interruptReturn: { fromUser, dropped, droppedEarlier } };
  }

  private assign(to: number, from: number, offset: number): void {
    const source = from === Reg.esp ? this.sp : addressIn(this.registers, from);
    if (to !== Reg.esp) {
      this.registers[to] = source === undefined ? undefined : computed(source + offset);
    } else if (source !== undefined) {
      // A switch to another stack is passed over: it is this stack's caller that is wanted.
      const dropped = source + offset - this.sp;
      if (from === Reg.esp || (dropped >= 0 && dropped < MAX_DROPPED_BYTES)) this.sp += dropped;
    }
  }

  private load(address: Address): RegisterValue | undefined {
    if (this.pushed.has(address)) return this.pushed.get(address);
    return savedAt(this.memory, address >>> 0, WORD_BYTES);
  }

  private push(value: RegisterValue | undefined): void {
    this.sp -= WORD_BYTES;
    this.pushed.set(this.sp, value);
  }

  private pop(): RegisterValue | undefined {
    this.sp += WORD_BYTES;
    return this.load(this.sp - WORD_BYTES);
  }
}

/** Gives up at `end`, where a function that never returns would run on into the next. */
export function unwindBySimulation(
  registers: FrameRegisters,
  memory: Memory,
  end?: Address,
): SimulatedCaller | undefined {
  const sp = addressIn(registers, Reg.esp);
  if (sp === undefined) return undefined;
  const stack = new SimulatedStack(registers, sp, memory);
  let pc = addressIn(registers, Reg.eip);
  for (let count = 0; pc !== undefined && count < MAX_SIMULATED; count++) {
    const instruction = decode(readAvailable(memory, pc, MAX_INSTRUCTION_BYTES), pc);
    if (!instruction) return undefined;
    if (instruction.kind === 'return') return stack.ret();
    if (instruction.kind === 'trapReturn') return stack.iret();
    if (instruction.effect) stack.apply(instruction.effect);
    if (instruction.kind !== 'jump' && instruction.next === end) return undefined;
    pc = instruction.kind === 'jump' ? instruction.target : instruction.next;
  }
  return undefined;
}
