import { type Access, TlbEntry, tlbTable } from '../memory/tlb';
import { type Assembler, Hint, Op, ValueType } from './assembler';
import { callService, Service } from './services';

export interface Lookup {
  readonly length: number;
  readonly access: Access;
  /** The address, where it is known. */
  readonly constant?: number;
  /** The access may never come. */
  readonly tentative?: boolean;
}

/**
 * Turns the linear address on the stack into a host address. `leaveIf` is to take a value from
 * the stack, and give the instruction up unless that is 0.
 */
export function emitLookup(
  code: Assembler,
  [address, entry]: readonly [number, number],
  { length, access, constant, tentative }: Lookup,
  leaveIf: () => void,
): void {
  let table = tlbTable(access);
  if (constant === undefined)
    code.tee(address).with(Op.Shr, TlbEntry.Shift).with(Op.And, TlbEntry.Mask).set(entry);
  else {
    code.set(address).constant(0).set(entry);
    table += (constant >>> TlbEntry.Shift) & TlbEntry.Mask;
  }
  const field = (offset: TlbEntry): Assembler => code.get(entry).load(table + offset);

  code.get(address);
  field(TlbEntry.Start).op(Op.Sub);
  if (length === 1 || length === 4) {
    field(length === 1 ? TlbEntry.Length : TlbEntry.Room).op(Op.Below);
  } else {
    // In 64 bits, so that an address just below the window cannot wrap round into it.
    code
      .op(Op.WidenUnsigned)
      .op(Op.Const64)
      .signed(length - 1)
      .op(Op.Add64);
    field(TlbEntry.Length).op(Op.WidenUnsigned).op(Op.Below64);
  }
  code.if(Hint.Likely, ValueType.Int32).get(address);
  field(TlbEntry.Delta).op(Op.Add).op(Op.Else);
  code
    .get(address)
    .constant(length)
    .constant(access)
    .constant(tentative ? 1 : 0);
  callService(code, Service.Locate).tee(address).op(Op.IsZero);
  leaveIf();
  code.get(address).end();
}
