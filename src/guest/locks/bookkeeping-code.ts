import type { Image, Range } from '../../symbols';

/** They find the running CPU, count how often interrupts are off, and note who took a lock. */
const BOOKKEEPING = /^(mycpu|cpuid|cpunum|lapicid|getcallerpcs|(push|pop)(cli|_off))$/;

/**
 * The code that every lock operation runs and that touches nothing of its caller's, inlined copies
 * included. It makes most of a kernel's accesses.
 */
export function bookkeepingCode(kernel: Image): Range[] {
  return kernel.scopes.routines.flatMap(({ name, ranges }) =>
    BOOKKEEPING.test(name) ? ranges : [],
  );
}
