import { type Access, TlbEntry, tlbTable } from '../memory/tlb';
import { type Assembler, Hint, Op, ValueType } from './wasm/assembler';
import { callService, Service } from './services';

const WORD = 4;

/** The locals that a lookup uses. */
export type LookupLocals = readonly [number, number, number];

export const newLookupLocals = (code: Assembler): LookupLocals => [
  code.newLocal(),
  code.newLocal(),
  code.newLocal(),
];

export interface TlbLookup {
  readonly length: number;
  readonly access: Access;
  /** The address, where it is known. */
  readonly constant?: number;
  /** Set if the access is made later or never, so that the lookup must not mark the page as used. */
  readonly tentative?: boolean;
  /** Adds a shorter test in front, which an aligned access passes if its window is a whole page. */
  readonly inTightLoop?: boolean;
}

/**
 * Turns the virtual address on the stack into a host address. `leaveIf` is to take a value from
 * the stack, and give the instruction up unless that is 0.
 */
export function emitLookup(
  code: Assembler,
  [address, entry, delta]: LookupLocals,
  { length, access, constant, tentative, inTightLoop }: TlbLookup,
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

  // A variable at a fixed address often shares its page with code, and would fail the short test.
  const triesWholePage = inTightLoop && constant === undefined;
  if (triesWholePage) {
    const [whole, found] = [{}, {}];
    code.open(Op.Block, found, ValueType.Int32).open(Op.Block, whole);
    if (length > 1)
      code
        .get(address)
        .with(Op.And, length - 1)
        .brIf(whole, Hint.Unlikely);
    field(TlbEntry.WholeDelta).tee(delta).op(Op.IsZero).brIf(whole, Hint.Unlikely);
    code.get(address).get(delta).op(Op.Add).br(found).end();
  }

  code.get(address);
  field(TlbEntry.Start).op(Op.Sub);
  if (length <= WORD) {
    field(TlbEntry.Room).op(Op.Below);
  } else {
    // This is done in 64 bits, so that an address just below the window cannot wrap round into it.
    code
      .op(Op.WidenUnsigned)
      .constant64(BigInt(length - WORD))
      .op(Op.Add64);
    field(TlbEntry.Room).op(Op.WidenUnsigned).op(Op.Below64);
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
  if (triesWholePage) code.end();
}
