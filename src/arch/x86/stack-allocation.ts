import { type Address, inspectX86Instruction } from '../../../emulator';
import type { CodeReader } from '../instruction';
import { Reg } from './registers';

/** Instructions that replace a register's value. All others at most adjust it. */
const REPLACING = ['mov', 'lea', 'pop', 'xchg'];

/** For an array of variable length, clang copies ESP, lowers the copy, and moves it back. */
export function derivesStackPointer(instructions: readonly Address[], code: CodeReader): boolean {
  let traced: number | undefined = Reg.esp;
  for (const address of instructions.toReversed()) {
    const { mnemonic = '', operands = [] } = inspectX86Instruction(code(address), 32) ?? {};
    const [target, source] = [operands.at(0), operands.at(1)];
    const writesTraced = target?.kind === 'register' && target.register === traced;
    if (!writesTraced || !REPLACING.includes(mnemonic)) continue;
    if (source?.kind === 'register') traced = source.register;
    else traced = mnemonic === 'lea' && source?.kind === 'memory' ? source.base : undefined;
    if (traced === undefined || traced === Reg.esp) return traced === Reg.esp;
  }
  return false;
}
