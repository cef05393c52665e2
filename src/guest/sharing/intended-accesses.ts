/** The unlocked accesses that xv6 means to make, told by names and types that forks keep. */

import type { Address } from '../../../emulator';
import { type Image, readSource, type Type } from '../../symbols';
import { type DataPath, tagOf } from '../data-paths';
import { isBusyFlagWord, isKnownRace, isUnlockedLaunch } from './known-races';

/** One of two accesses to a variable. */
export interface Party {
  readonly pc: Address;
  readonly writes: boolean;
  /** It wrote after reading, as `n++` does. */
  readonly updates: boolean;
  readonly writesZero: boolean;
  readonly holdsLock: boolean;
  /** It was made by a scheduler, with no process and outside any handler. */
  readonly isIdle: boolean;
}

/** A `signal` tells one CPU that another has got so far. The rest order nothing. */
type Intent = 'signal' | 'harmless';

const FLAGS = ['started', 'panicked', 'locking'];
const LOCK_TAGS = /(^|_|spin|sleep|ticket|rw)lock/;
const LOCK_FUNCTIONS = /acquire|release|^holding|^getcallerpcs$|(^|_|spin|ticket)(un)?lock$/;
/** To the hardware, C's atomic loads and stores are plain ones. */
const ATOMIC_SOURCE = /\b(__atomic_|__sync_|atomic_(load|store))/;
const DUMP_FUNCTIONS = ['procdump', 'panic'];

/** Whether a stack is in code that prints what it finds without locks, so as to work in a wreck. */
export function isDebuggingDump(functions: readonly string[]): boolean {
  return functions.some((name) => DUMP_FUNCTIONS.includes(name));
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
    const name = paths.at(-1)?.member ?? '';
    const owner = paths.map(({ type }) => tagOf(type)).findLast(Boolean) ?? '';
    const member = `${owner}.${name}`;
    if (name === 'killed') return 'harmless';
    if (FLAGS.includes(name) || LOCK_TAGS.test(owner) || this.isSignal(paths, parties))
      return 'signal';
    const launches = (party: Party): boolean =>
      !party.holdsLock &&
      isUnlockedLaunch({ ...party, functions: this.functionsAt(party.pc), member });
    if (parties.some(launches)) return 'signal';

    const reader = parties.find(({ writes }) => !writes);
    if (reader && isBusyFlagWord(this.kernel, member)) return 'harmless';
    // The time is one word, and is out of date as soon as it is read, with a lock or without.
    const isClock = paths.at(-1)?.name === 'ticks';
    if (reader && isClock && parties.every((each) => each === reader || each.holdsLock))
      return 'harmless';
    return parties.some((party) => this.isExcused(party, member)) ? 'harmless' : undefined;
  }

  private isSignal(paths: readonly DataPath[], parties: readonly Party[]): boolean {
    const isInLock = ({ pc }: Party): boolean =>
      this.functionsAt(pc).some((name) => LOCK_FUNCTIONS.test(name));
    if (parties.every(isInLock)) return true;
    // Neither `volatile` nor an atomic store makes `n++` safe.
    if (parties.every(({ writes }) => writes) && parties.some(({ updates }) => updates))
      return false;
    if (paths.some(({ type }) => isVolatile(type))) return true;
    const unlocked = parties.filter(({ holdsLock }) => !holdsLock);
    return unlocked.length > 0 && unlocked.every(({ pc }) => ATOMIC_SOURCE.test(this.textAt(pc)));
  }

  private isExcused(party: Party, member: string): boolean {
    const functions = this.functionsAt(party.pc);
    if (!party.writes && isDebuggingDump(functions)) return true;
    if (party.holdsLock) return false;
    // A scheduler may look for work without the lock, and look again with it.
    if (party.isIdle && !party.writes) return true;
    return isKnownRace(this.kernel, { ...party, functions, member });
  }

  private functionsAt(pc: Address): string[] {
    return this.kernel.scopes.chainAt(pc).map(({ name }) => name);
  }

  private textAt(pc: Address): string {
    const source = this.kernel.lines.lineAt(pc);
    if (!source) return '';
    const lines = this.sources.get(source.file) ?? readSource(source.file).split('\n');
    this.sources.set(source.file, lines);
    return lines.at(source.line - 1) ?? '';
  }
}
