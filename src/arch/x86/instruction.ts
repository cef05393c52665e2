/** What an instruction means to a debugger. The emulator's decoder takes it apart. */

import {
  type Address,
  inspectX86Instruction,
  type X86Instruction,
  X86_MAX_INSTRUCTION_BYTES,
  type X86Operand,
} from '../../../emulator';
import type { CodeReader, Flow, MachineInstruction } from '../instruction';
import { Reg, WORD_BYTES } from './registers';

export const MAX_INSTRUCTION_BYTES = X86_MAX_INSTRUCTION_BYTES;

/** From `call *%eax` to a call through memory, with an index and a long displacement. */
const CALL_LENGTHS = [2, 3, 4, 5, 6, 7];

/** What an instruction does to the stack, or to a register that may point into it. */
export type StackEffect =
  /** `register` is absent if what moves is not a general register. */
  | { readonly kind: 'push' | 'pop'; readonly register?: number; readonly value?: number }
  /** `to = from + offset`, as `mov`, `lea`, `add` and `sub` do it. */
  | { readonly kind: 'assign'; readonly to: number; readonly from: number; readonly offset: number }
  | { readonly kind: 'pushAll' | 'popAll' | 'leave' | 'alignStack' };

export type StackInstruction = MachineInstruction & { readonly effect?: StackEffect };

const FLOWS: Partial<Record<string, Flow['kind']>> = {
  call: 'call',
  lcall: 'call',
  jmp: 'jump',
  ljmp: 'jump',
  jcc: 'branch',
  jecxz: 'branch',
  loop: 'branch',
  loope: 'branch',
  loopne: 'branch',
  ret: 'return',
  int: 'trap',
  int3: 'trap',
  iret: 'trapReturn',
};

function wholeRegister(operand: X86Operand | undefined): number | undefined {
  return operand?.kind === 'register' && operand.bytes === WORD_BYTES
    ? operand.register
    : undefined;
}

function assignment(to?: number, from?: number, offset?: number): StackEffect | undefined {
  if (to === undefined || from === undefined || offset === undefined) return undefined;
  return { kind: 'assign', to, from, offset };
}

function stackEffectOf({ mnemonic, operands }: X86Instruction): StackEffect | undefined {
  const [first, second] = [operands.at(0), operands.at(1)];
  const register = wholeRegister(first);
  const immediate = second?.kind === 'immediate' ? second.value : undefined;
  switch (mnemonic) {
    case 'push':
    case 'pushf':
      if (first?.kind === 'immediate') return { kind: 'push', value: first.value >>> 0 };
      return { kind: 'push', register };
    case 'pop':
    case 'popf':
      return { kind: 'pop', register };
    case 'pusha':
      return { kind: 'pushAll' };
    case 'popa':
      return { kind: 'popAll' };
    case 'leave':
      return { kind: 'leave' };
    case 'and':
      return register === Reg.esp && immediate !== undefined ? { kind: 'alignStack' } : undefined;
    case 'add':
      return assignment(register, register, immediate);
    case 'sub':
      return assignment(register, register, immediate && -immediate);
    case 'mov':
      return assignment(register, wholeRegister(second), 0);
    case 'lea':
      if (second?.kind !== 'memory' || second.index !== undefined) return undefined;
      if (second.addressBytes !== WORD_BYTES) return undefined;
      return assignment(register, second.base, second.displacement);
    default:
      return undefined;
  }
}

/** Decodes the instruction that `bytes` begin with. Undefined if they end within it. */
export function decode(
  bytes: Uint8Array,
  address: Address,
  codeBits: 16 | 32 = 32,
): StackInstruction | undefined {
  const decoded = inspectX86Instruction(bytes, codeBits);
  if (!decoded) return undefined;
  const next = address + decoded.length;
  const kind = FLOWS[decoded.mnemonic ?? ''] ?? 'other';
  if (kind !== 'call' && kind !== 'jump' && kind !== 'branch') {
    return { kind, address, next, effect: stackEffectOf(decoded) };
  }
  const [operand] = decoded.operands;
  const target = operand.kind === 'relative' ? (next + operand.value) >>> 0 : undefined;
  return { kind, address, next, target };
}

export function callsReturningTo(address: Address, code: CodeReader): MachineInstruction[] {
  return CALL_LENGTHS.flatMap((length) => {
    const instruction = decode(code(address - length), address - length);
    return instruction?.kind === 'call' && instruction.next === address ? [instruction] : [];
  });
}
