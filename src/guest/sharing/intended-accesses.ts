/** The unlocked accesses that xv6 means to make, told by names and types that forks keep. */

import type { Address } from '../../../emulator';
import { type Image, readSource, type Type } from '../../symbols';
import { type DataPath, tagOf } from '../data-paths';
import type { Frame } from '../stack';

/** One of two accesses to a variable. */
export interface Party {
  readonly pc: Address;
  readonly writes: boolean;
  /** It wrote after reading, as `n++` does. */
  readonly updates: boolean;
  readonly holdsLock: boolean;
  /** It was made by a scheduler, with no process and outside any handler. */
  readonly isIdle: boolean;
}

/** A `signal` tells one CPU that another has got so far. The rest order nothing. */
type Intent = 'signal' | 'harmless';

const FLAGS = ['killed', 'started', 'panicked', 'locking'];
const LOCK_TAGS = /(^|_|spin|sleep|ticket|rw)lock/;
const LOCK_FUNCTIONS = /acquire|release|^holding|^getcallerpcs$|(^|_|spin|ticket)(un)?lock$/;
/** To the hardware, C's atomic loads and stores are plain ones. */
const ATOMIC_SOURCE = /\b(__atomic_|__sync_|atomic_(load|store))/;
const DUMP_FUNCTIONS = ['procdump', 'panic'];

/** Accesses without a lock in stock kernels, as `function:struct.member`. The manual lists them. */
const KNOWN_RACES = new Set([
  'ilock:inode.ref',
  'iunlock:inode.ref',
  'log_write:log.outstanding',
  'log_write:logheader.n',
  'fork:proc.parent',
  'fork:proc.state',
  'allocproc:proc.state',
]);

/** Whether a stack is in code that prints what it finds without locks, so as to work in a wreck. */
export function isDebuggingDump(frames: readonly Pick<Frame, 'name'>[]): boolean {
  return frames.some(({ name }) => DUMP_FUNCTIONS.includes(name));
}

function isVolatile(type: Type): boolean {
  if (type.kind !== 'qualifier' && type.kind !== 'typedef') return false;
  return ['volatile', '_Atomic'].includes(type.name) || isVolatile(type.target);
}

export class IntendedAccesses {
  private readonly sources = new Map<string, string[]>();

  constructor(private readonly kernel: Image) {}

  /** Undefined for a pair that should have been kept apart. `paths` is empty on the heap. */
  intentOf(paths: readonly DataPath[], parties: readonly Party[]): Intent | undefined {
    const member = paths.at(-1)?.member ?? '';
    const owner = paths.map(({ type }) => tagOf(type)).findLast(Boolean) ?? '';
    const isUpdate = parties.every(({ writes }) => writes) && parties.some((each) => each.updates);
    const isIn = ({ pc }: Party, names: RegExp): boolean =>
      this.functionsAt(pc).some(({ name }) => names.test(name));

    if (FLAGS.includes(member)) return member === 'killed' ? 'harmless' : 'signal';
    if (LOCK_TAGS.test(owner) || parties.every((party) => isIn(party, LOCK_FUNCTIONS)))
      return 'signal';
    // Neither `volatile` nor an atomic load makes `n++` safe.
    const isMarked =
      paths.some(({ type }) => isVolatile(type)) ||
      parties.every(({ pc, holdsLock }) => holdsLock || ATOMIC_SOURCE.test(this.textAt(pc)));
    if (!isUpdate && isMarked && !parties.every(({ holdsLock }) => holdsLock)) return 'signal';

    const isAccepted = (party: Party): boolean => {
      const functions = this.functionsAt(party.pc);
      if (!party.writes && isDebuggingDump(functions)) return true;
      if (party.holdsLock) return false;
      // A scheduler may look for work without the lock, and look again with it.
      if (party.isIdle && !party.writes) return true;
      // The time is one word, and is out of date as soon as it is read, with a lock or without.
      const isClock = paths.at(-1)?.name === 'ticks';
      if (isClock && !party.writes && parties.some(({ holdsLock }) => holdsLock)) return true;
      return functions.some(({ name }) => KNOWN_RACES.has(`${name}:${owner}.${member}`));
    };
    return parties.some(isAccepted) ? 'harmless' : undefined;
  }

  private functionsAt(pc: Address): readonly { name: string }[] {
    return this.kernel.scopes.chainAt(pc);
  }

  private textAt(pc: Address): string {
    const source = this.kernel.lines.lineAt(pc);
    if (!source) return '';
    const lines = this.sources.get(source.file) ?? readSource(source.file).split('\n');
    this.sources.set(source.file, lines);
    return lines.at(source.line - 1) ?? '';
  }
}
