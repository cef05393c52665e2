import type { Core } from '../core';
import { writeArithmeticFlags } from '../flags';
import { Flag, IO_PRIVILEGE_SHIFT, Word } from '../state';

export const WRITABLE_SYSTEM_FLAGS =
  Flag.Trap |
  Flag.Interrupt |
  Flag.Direction |
  Flag.IoPrivilege |
  Flag.NestedTask |
  Flag.AlignmentCheck |
  Flag.Id;

export function hasIoPrivilege(state: Int32Array): boolean {
  return state[Word.Privilege] <= (state[Word.Flags] & Flag.IoPrivilege) >> IO_PRIVILEGE_SHIFT;
}

/** As `popf` and `iret` do: flags that the running code may not change are silently kept. */
export function loadFlags(core: Core, flags: number, size: number): void {
  const { state } = core;
  let mask = WRITABLE_SYSTEM_FLAGS & (size === 2 ? 0xffff : -1);
  if (state[Word.Privilege] > 0) mask &= ~Flag.IoPrivilege;
  if (!hasIoPrivilege(state)) mask &= ~Flag.Interrupt;
  state[Word.Flags] = (state[Word.Flags] & ~mask) | (flags & mask);
  writeArithmeticFlags(state, flags);
  if (flags & Flag.Trap || (flags & Flag.Interrupt && state[Word.Attention])) core.cutShort();
}
