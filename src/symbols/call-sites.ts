import type { Address } from '../../emulator';
import { At, Tag } from '../formats/dwarf/constants';
import type { Entry } from '../formats/dwarf/entries';
import { locate } from '../formats/dwarf/evaluator';
import { expressionAt } from '../formats/dwarf/lists';
import type { Image } from './image';
import { NO_FRAME } from './unwind';

function callReturningTo(scope: Entry, pc: Address): Entry | undefined {
  const isCall = scope.tag === Tag.callSite || scope.tag === Tag.gnuCallSite;
  if (isCall && (scope.address(At.callReturnPc) ?? scope.address(At.lowPc)) === pc) return scope;
  let call: Entry | undefined;
  for (const child of scope.children) call ??= callReturningTo(child, pc);
  return call;
}

/**
 * The compiler's note of what the call that returns to `pc` passed in a register. Undefined unless
 * that call went straight to `callee`: after a tail call, the note is about another function.
 */
export function argumentOfCall(
  image: Image,
  pc: Address,
  callee: Address,
  register: number,
): Entry | undefined {
  const isDirect = image.architecture
    .callsReturningTo(pc, (address) => image.codeAt(address))
    .some((call) => call.kind === 'call' && call.target === callee);
  const caller = image.scopes.chainAt(pc - 1).at(0);
  if (!caller || !isDirect) return undefined;
  return callReturningTo(caller.entry, pc)?.children.find((parameter) => {
    const expression = expressionAt(parameter, At.location, pc);
    const place = expression && locate(expression, parameter.unit.addressSize, NO_FRAME);
    return place?.kind === 'register' && place.register === register;
  });
}
