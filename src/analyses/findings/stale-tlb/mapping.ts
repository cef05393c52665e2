/** Follows the page tables' entries for an address, to find when they ceased to agree with a TLB. */

import type { Address, Cpu, Hooks, StaleAccess } from '../../../../emulator';

export type MappingDifference = 'unmapped' | 'moved' | 'kernel-only' | 'read-only';

/** Why the page tables do not give the access what the TLB would. Undefined if they do. */
export function differenceOf(
  cpu: Cpu,
  { address, physical, user, write }: StaleAccess,
  pageTable?: Address,
): MappingDifference | undefined {
  const walk = cpu.walkPageTable(address, pageTable);
  if (walk.physical === undefined) return 'unmapped';
  if (walk.physical !== physical) return 'moved';
  if (user && !walk.user) return 'kernel-only';
  return write && !walk.writable ? 'read-only' : undefined;
}

/** Calls `onChange` after each write that takes the tables from agreeing with the TLB to not. */
export function followMapping(
  hooks: Hooks,
  cpu: Cpu,
  access: StaleAccess,
  pageTable: Address | undefined,
  onChange: (writer: Cpu, difference: MappingDifference) => void,
): void {
  let difference = differenceOf(cpu, access, pageTable);
  const watched = new Set<Address>();
  const onHit = (writer: Cpu): boolean => {
    const before = difference;
    difference = differenceOf(cpu, access, pageTable);
    if (difference && !before) onChange(writer, difference);
    watchEntries();
    return false;
  };
  // A change of an upper entry leads to other lower ones.
  const watchEntries = (): void => {
    for (const entry of cpu.walkPageTable(access.address, pageTable).entries) {
      if (!watched.has(entry.address)) hooks.addWatchpoint({ ...entry, access: 'write', onHit });
      watched.add(entry.address);
    }
  };
  watchEntries();
}
