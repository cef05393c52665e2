import { decode } from '../arch/x86/instruction';
import { At, Tag } from '../formats/dwarf/constants';
import type { Entry } from '../formats/dwarf/entries';
import { locate } from '../formats/dwarf/expression';
import { expressionAt } from '../formats/dwarf/lists';
import type { Image } from './image';

const DIRECT_CALL_BYTES = 5;

function callReturningTo(scope: Entry, pc: number): Entry | undefined {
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
  pc: number,
  callee: number,
  register: number,
): Entry | undefined {
  const call = decode(image.codeAt(pc - DIRECT_CALL_BYTES), pc - DIRECT_CALL_BYTES);
  const caller = image.scopes.chainAt(pc - 1).at(0);
  if (!caller || call?.kind !== 'call' || call.target !== callee) return undefined;
  const unknown = (): undefined => undefined;
  return callReturningTo(caller.entry, pc)?.children.find((parameter) => {
    const expression = expressionAt(parameter, At.location, pc);
    const place = expression && locate(expression, { register: unknown, read: unknown });
    return place?.kind === 'register' && place.register === register;
  });
}
