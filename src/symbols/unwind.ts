import {
  addressIn,
  type Architecture,
  type Caller,
  type FrameRegisters,
  keptAcrossCall,
  type Memory,
  readBigUnsigned,
  type RegisterValue,
  savedAt,
  wrapAddress,
} from '../arch';
import { FormatError } from '../formats/byte-reader';
import type { FrameRules, RegisterRule } from '../formats/dwarf/call-frames';
import { compute, type EvaluationContext } from '../formats/dwarf/evaluator';

/** For a DWARF expression that needs no running program, such as a global's address. */
export const NO_FRAME: EvaluationContext = { register: () => undefined, read: () => undefined };

export function contextOf(registers: FrameRegisters, memory: Memory): EvaluationContext {
  return {
    register: (register) => registers[register]?.value,
    read: (address, size) => readBigUnsigned(memory, address, size),
  };
}

/** Follows call frame information from a frame's registers to its caller's. */
export function unwindByRules(
  rules: FrameRules,
  registers: FrameRegisters,
  memory: Memory,
  architecture: Architecture,
): Caller | undefined {
  const { wordBytes } = architecture;
  const valueOf = (expression: Uint8Array, ...initial: bigint[]): bigint | undefined => {
    try {
      return compute(expression, wordBytes, contextOf(registers, memory), initial);
    } catch (error) {
      if (error instanceof FormatError) return undefined;
      throw error;
    }
  };
  const base =
    rules.cfa instanceof Uint8Array ? valueOf(rules.cfa) : addressIn(registers, rules.cfa.register);
  if (base === undefined) return undefined;
  const offset = rules.cfa instanceof Uint8Array ? 0 : rules.cfa.offset;
  const cfa = wrapAddress(Number(base) + offset, wordBytes);

  const follow = (rule: RegisterRule): RegisterValue | undefined => {
    if (rule.kind === 'undefined') return undefined;
    const value =
      rule.kind === 'register'
        ? registers[rule.register]?.value
        : 'offset' in rule
          ? wrapAddress(cfa + rule.offset, wordBytes)
          : valueOf(rule.expression, BigInt(cfa));
    if (value === undefined) return undefined;
    const isSaved = rule.kind === 'at' || rule.kind === 'atExpression';
    return isSaved ? savedAt(memory, Number(value), wordBytes) : { value: BigInt(value) };
  };
  const { programCounter, stackPointer } = architecture.registers;
  const caller = keptAcrossCall(registers, architecture.registers);
  caller[stackPointer] = { value: BigInt(cfa) };
  for (const [register, rule] of rules.registers) {
    if (register < caller.length) caller[register] = follow(rule);
  }
  caller[programCounter] = caller[rules.returnAddress];
  return { registers: caller, cfa };
}
