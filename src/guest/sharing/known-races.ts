/** The real races of stock kernels, which no student made. The manual lists them. */

import { type Image, memberOf } from '../../symbols';

export interface UnlockedAccess {
  /** The function, and those inlined at the instruction. */
  readonly functions: readonly string[];
  /** As in `inode.ref`. */
  readonly member: string;
  readonly writes: boolean;
  readonly writesZero: boolean;
}

/** These only decide whether to panic, and any value that a race can give them passes. */
const SANITY_CHECKS = [
  'ilock:inode.ref',
  'iunlock:inode.ref',
  'log_write:log.outstanding',
  'log_write:logheader.n',
];

function hasMember(kernel: Image, tag: string, name: string): boolean {
  const type = kernel.declarations.type(`struct ${tag}`);
  return type !== undefined && memberOf(type, name) !== undefined;
}

/** Before sleep locks, others test the busy bit of a word whose other bits are its holder's. */
export function isBusyFlagWord(kernel: Image, member: string): boolean {
  const tag = /^(buf|inode)\.flags$/.exec(member)?.[1];
  return tag !== undefined && !hasMember(kernel, tag, 'lock');
}

/** In early revisions fork() hands a child to the schedulers by a store with no lock. */
export function isUnlockedLaunch({ functions, member, writes }: UnlockedAccess): boolean {
  return writes && member === 'proc.state' && functions.includes('fork');
}

export function isKnownRace(kernel: Image, access: UnlockedAccess): boolean {
  const { functions, member, writes, writesZero } = access;
  const isIn = (name: string): boolean => functions.includes(name);
  // In the revisions that count in sectors, log_write() takes no lock at all.
  if (isIn('log_write') && hasMember(kernel, 'logheader', 'sector')) return true;
  if (!writes) return functions.some((name) => SANITY_CHECKS.includes(`${name}:${member}`));
  // Without ptable.lock, fork() names the child's parent, and allocproc() gives up a slot.
  if (member === 'proc.parent') return isIn('fork');
  return member === 'proc.state' && writesZero && isIn('allocproc');
}
