/** Has the kernel's instructions tell the executor's listener when they take ESP far. */

import { SMALL_STACK_MOVE } from '../../run/executor';
import { helper } from './builder';
import type { Semantics } from './instruction';
import type { OpcodeRow } from './opcodes/row';
import { type Operand, OperandKind } from './operand';
import { Word } from './state';

function isRegister({ kind, index, size }: Operand, word: Word): boolean {
  return kind === OperandKind.Register && index === word && size === 4;
}

/** Handlers are shared by descriptions that are the same object, so each is wrapped only once. */
function reporting(isLoad: boolean): (semantics: Semantics) => Semantics {
  const report = helper('system', ({ listener }, from, to) =>
    listener.stackPointerSet(from >>> 0, to >>> 0, isLoad),
  );
  const wrapped = new Map<Semantics, Semantics>();
  return (semantics) => {
    const wrapper: Semantics =
      wrapped.get(semantics) ??
      ((b, instruction) => {
        const before = b.get(Word.Esp);
        semantics(b, instruction);
        if (b.privilege !== 0) return;
        const after = b.get(Word.Esp);
        const isFar = b.below(2 * SMALL_STACK_MOVE, b.add(b.sub(after, before), SMALL_STACK_MOVE));
        if (b.known(isFar)) b.call(report, before, after);
      });
    wrapped.set(semantics, wrapper);
    return wrapper;
  };
}

const asAdjustment = reporting(false);
const asLoad = reporting(true);

/** A row's description, for these operands. Going back to the frame pointer is not reported. */
export function withStackReport(
  { mnemonic, semantics }: OpcodeRow,
  first: Operand,
  second: Operand,
): Semantics {
  if (!isRegister(first, Word.Esp)) return semantics;
  const adjusting = (isConstant: boolean, distance: number): Semantics =>
    isConstant && distance <= SMALL_STACK_MOVE ? semantics : asAdjustment(semantics);
  switch (mnemonic) {
    case 'sub':
      return adjusting(second.kind === OperandKind.Immediate, second.value | 0);
    case 'add':
    case 'and':
      return adjusting(second.kind === OperandKind.Immediate, -second.value | 0);
    case 'lea':
      if (second.isFromEsp) return adjusting(second.index < 0, -second.value);
      return second.base === Word.Ebp ? semantics : asLoad(semantics);
    case 'mov':
    case 'pop':
    case 'xchg':
      return isRegister(second, Word.Ebp) ? semantics : asLoad(semantics);
    default:
      return semantics;
  }
}
