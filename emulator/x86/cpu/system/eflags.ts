import type { Value32 } from '../../../jit/builder';
import { type X86Builder, helper } from '../builder';
import { FlagKind, setFlags } from '../flags';
import { Flag, IO_PRIVILEGE_SHIFT, Word } from '../state';

export const WRITABLE_SYSTEM_FLAGS =
  Flag.Trap |
  Flag.Interrupt |
  Flag.Direction |
  Flag.IoPrivilege |
  Flag.NestedTask |
  Flag.AlignmentCheck |
  Flag.Id;

export function hasIoPrivilege(b: X86Builder): boolean {
  return (
    b.privilege === 0 ||
    b.privilege <= b.known(b.and(b.get(Word.Flags), Flag.IoPrivilege)) >> IO_PRIVILEGE_SHIFT
  );
}

export function allFlags(b: X86Builder): Value32 {
  return b.or(b.get(Word.Flags), b.arithmeticFlags());
}

export function interruptFlag(b: X86Builder): Value32 {
  return b.and(b.get(Word.Flags), Flag.Interrupt);
}

const startTracing = helper('system', (executor) => executor.cutShort());

/** As `popf` and `iret` do: flags that the running code may not change are silently kept. */
export function loadFlags(b: X86Builder, flags: Value32, size: number): void {
  let mask = WRITABLE_SYSTEM_FLAGS & (size === 2 ? 0xffff : -1);
  if (b.privilege > 0) mask &= ~Flag.IoPrivilege;
  if (!hasIoPrivilege(b)) mask &= ~Flag.Interrupt;
  if (b.known(b.and(flags, Flag.Trap))) b.call(startTracing);
  b.preemptionPoint(() => b.below(interruptFlag(b), b.and(flags, mask & Flag.Interrupt)));
  b.mayEnableInterrupts(0);
  b.set(Word.Flags, b.or(b.and(b.get(Word.Flags), ~mask), b.and(flags, mask)));
  setFlags(b, FlagKind.Explicit, b.and(flags, Flag.Arithmetic), 0);
}
