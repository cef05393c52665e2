import { FormatError } from '../formats/byte-reader';
import { decode, MAX_INSTRUCTION_BYTES } from '../arch/x86/instruction';
import type { FrameRules, RegisterRule } from '../formats/dwarf/call-frames';
import { CALLEE_SAVED, Reg, REGISTER_NAMES } from '../formats/dwarf/constants';
import { locate, type ExpressionContext } from '../formats/dwarf/expression';
import { readAvailable, readUnsigned, type Memory } from './memory';

/** A register's value in some frame. */
export interface Slot {
  readonly value: number;
  /** Where to write a new value: the address at which it was saved, or the CPU itself. */
  readonly home?: number | 'cpu';
}

/** By DWARF's numbers. Those that a callee was free to overwrite are missing. */
export type Registers = readonly (Slot | undefined)[];

/** What the processor, and xv6's entry code, push below a trap's return address. */
export type TrapRecord = { readonly fromUser: boolean } & (
  | { readonly vector: number; readonly errorCode: number }
  /** The way out has dropped them from the stack, and they have been overwritten. */
  | { readonly vector?: undefined }
);

export interface Caller {
  readonly registers: Registers;
  /** The canonical frame address of the frame that was unwound. */
  readonly cfa?: number;
  /** Present if the caller did not call, but was trapped. */
  readonly trap?: TrapRecord;
}

export function savedAt(memory: Memory, address: number): Slot | undefined {
  const value = readUnsigned(memory, address);
  return value === undefined ? undefined : { value, home: address >>> 0 };
}

export function contextOf(registers: Registers, memory: Memory): ExpressionContext {
  return {
    register: (register) => registers[register]?.value,
    read: (address, size) => readUnsigned(memory, address, size),
  };
}

function calleeSaved(registers: Registers): (Slot | undefined)[] {
  return REGISTER_NAMES.map((_, n) => (CALLEE_SAVED.includes(n) ? registers[n] : undefined));
}

/** The rules at a function's first instruction, and for code that keeps a frame pointer. */
export const AT_ENTRY: FrameRules = {
  cfa: { register: Reg.esp, offset: 4 },
  registers: new Map([[Reg.eip, { kind: 'at', offset: -4 }]]),
};
export const BY_FRAME_POINTER: FrameRules = {
  cfa: { register: Reg.ebp, offset: 8 },
  registers: new Map([...AT_ENTRY.registers, [Reg.ebp, { kind: 'at', offset: -8 }]]),
};

export function unwindByRules(
  rules: FrameRules,
  registers: Registers,
  memory: Memory,
): Caller | undefined {
  const context = contextOf(registers, memory);
  const compute = (expression: Uint8Array, ...initial: number[]): number | undefined => {
    try {
      const location = locate(expression, context, initial);
      return location.kind === 'memory' ? location.address : undefined;
    } catch (error) {
      if (error instanceof FormatError) return undefined;
      throw error;
    }
  };
  const base =
    rules.cfa instanceof Uint8Array ? compute(rules.cfa) : registers[rules.cfa.register]?.value;
  if (base === undefined) return undefined;
  const cfa = (base + (rules.cfa instanceof Uint8Array ? 0 : rules.cfa.offset)) >>> 0;

  const follow = (rule: RegisterRule): Slot | undefined => {
    if (rule.kind === 'undefined') return undefined;
    if (rule.kind === 'register') {
      const slot = registers[rule.register];
      return slot && { value: slot.value };
    }
    const value = 'offset' in rule ? (cfa + rule.offset) >>> 0 : compute(rule.expression, cfa);
    if (value === undefined) return undefined;
    return rule.kind === 'at' || rule.kind === 'atExpression' ? savedAt(memory, value) : { value };
  };
  const caller = calleeSaved(registers);
  caller[Reg.esp] = { value: cfa };
  for (const [register, rule] of rules.registers) {
    if (register < caller.length) caller[register] = follow(rule);
  }
  return { registers: caller, cfa };
}

/** Far more than the way from a trap vector to its `iret`. */
const MAX_SIMULATED = 64;
const MAX_DROPPED_BYTES = 256;

/**
 * Unwinds assembly code, which comes with no rules, by acting out its way to `ret` or `iret`. That
 * serves for a system call stub, `swtch` and `alltraps` at any of their instructions, and needs to
 * know nothing of a trap frame's layout. It gives up at `end`, where a function that never returns
 * would run on into the next.
 */
export function unwindBySimulation(
  start: Registers,
  memory: Memory,
  end?: number,
): Caller | undefined {
  const registers = [...start];
  const pushed = new Map<number, Slot | undefined>();
  let pc = start[Reg.eip]?.value;
  let sp = start[Reg.esp]?.value ?? NaN;
  if (Number.isNaN(sp)) return undefined;
  const load = (address: number): Slot | undefined =>
    pushed.has(address) ? pushed.get(address) : savedAt(memory, address);
  const push = (slot: Slot | undefined): unknown => pushed.set((sp -= 4), slot);
  const pop = (): Slot | undefined => load((sp += 4) - 4);

  for (let count = 0; pc !== undefined && count < MAX_SIMULATED; count++) {
    const instruction = decode(readAvailable(memory, pc, MAX_INSTRUCTION_BYTES), pc);
    if (!instruction) return undefined;
    pc = instruction.next;
    switch (instruction.kind) {
      case 'push': {
        const { value, register = -1 } = instruction;
        push(value === undefined ? registers[register] : { value });
        break;
      }
      case 'pop': {
        const slot = pop();
        if (instruction.register !== undefined) registers[instruction.register] = slot;
        break;
      }
      case 'pushAll':
        registers.slice(0, Reg.eip).forEach(push);
        break;
      case 'popAll':
        for (let register: number = Reg.edi; register >= 0; register--) registers[register] = pop();
        break;
      case 'leave':
        sp = registers[Reg.ebp]?.value ?? sp;
        registers[Reg.ebp] = pop();
        break;
      case 'assign': {
        const { to, from, offset } = instruction;
        const value = (from === Reg.esp ? sp : (registers[from]?.value ?? NaN)) + offset;
        // A switch to another stack is passed over: it is this stack's caller that is wanted.
        if (to !== Reg.esp) registers[to] = Number.isNaN(value) ? undefined : { value };
        else if (from === Reg.esp || (value >= sp && value < sp + MAX_DROPPED_BYTES)) sp = value;
        break;
      }
      case 'jump':
        pc = instruction.target;
        break;
      case 'return': {
        const caller = calleeSaved(registers);
        caller[Reg.eip] = pop();
        caller[Reg.esp] = { value: sp };
        return { registers: caller, cfa: sp };
      }
      case 'interruptReturn': {
        const [vector, errorCode] = [load(sp - 8)?.value ?? 0, load(sp - 4)?.value ?? 0];
        // A trap at the `iret` itself pushes eflags, which are never 0, over the error code.
        const overwritten = sp === start[Reg.esp]?.value && errorCode !== 0;
        registers[Reg.eip] = pop();
        const fromUser = ((pop()?.value ?? 0) & 3) !== 0;
        registers[Reg.eflags] = pop();
        registers[Reg.esp] = fromUser ? pop() : { value: sp };
        return { registers, trap: overwritten ? { fromUser } : { vector, errorCode, fromUser } };
      }
    }
    if (pc === end && instruction.kind !== 'jump') return undefined;
  }
  return undefined;
}
