/** What part a kernel function plays in keeping threads apart. */

import type { Address } from '../../../emulator';
import type { Image } from '../../symbols';

export const enum CodeRole {
  Ordinary = 1,
  /** It does a spinlock's bookkeeping, which says nothing about its caller's data. */
  Spinlock,
  /** It can wait, so what it writes may be a lock: `acquiresleep`, `begin_op`, a semaphore. */
  Waits,
}

const SPINLOCK_FUNCTIONS = /^(acquire|release|xchg|getcallerpcs|(push|pop)(cli|_off))(\.|$)/;
const WAITING_FUNCTIONS = /^(sleep|sched|yield)/;

/** Quick enough to ask at every write. Each function is examined when it is first asked about. */
export class CodeRoles {
  private readonly start: Address;
  private readonly roles: Uint8Array;

  constructor(private readonly kernel: Image) {
    this.start = Math.min(...kernel.code.map(({ start }) => start));
    this.roles = new Uint8Array(Math.max(...kernel.code.map(({ end }) => end)) - this.start);
  }

  at(pc: Address): CodeRole {
    const offset = pc - this.start;
    if (offset < 0 || offset >= this.roles.length) return CodeRole.Ordinary;
    return this.roles[offset] || this.examine(pc);
  }

  private examine(pc: Address): CodeRole {
    const { name = '', start = pc, end = pc + 1 } = this.kernel.symbols.at(pc) ?? {};
    let role = CodeRole.Ordinary;
    if (SPINLOCK_FUNCTIONS.test(name)) role = CodeRole.Spinlock;
    else if (this.callsWaitingFunction(pc)) role = CodeRole.Waits;
    this.roles.fill(role, start - this.start, end - this.start);
    return role;
  }

  private callsWaitingFunction(pc: Address): boolean {
    const { kernel } = this;
    return [...(kernel.flowGraphAt(pc)?.instructions.values() ?? [])].some((instruction) => {
      const target = 'target' in instruction ? instruction.target : undefined;
      const callee = target === undefined ? undefined : kernel.symbols.at(target);
      return callee !== undefined && callee.start === target && WAITING_FUNCTIONS.test(callee.name);
    });
  }
}
