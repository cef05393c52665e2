import { lastAtOrBelow } from '../../symbols';
import { UserError } from '../../user-error';

/** Going back past this many hits of one breakpoint loses count. */
const MAX_REMEMBERED = 1_000_000;

const TESTS: Record<string, (hits: number, n: number) => boolean> = {
  '': (hits, n) => hits === n,
  '=': (hits, n) => hits === n,
  '==': (hits, n) => hits === n,
  '!=': (hits, n) => hits !== n,
  '<': (hits, n) => hits < n,
  '<=': (hits, n) => hits <= n,
  '>': (hits, n) => hits > n,
  '>=': (hits, n) => hits >= n,
  '%': (hits, n) => hits % n === 0,
};

/** Counts hits by their positions, so that going back in time takes the count back too. */
export class HitCounter {
  private readonly test: (hits: number) => boolean;
  private positions: number[] = [];
  private forgotten = 0;

  constructor(text: string) {
    const [, operator, digits] = /^\s*([<>=!]=|[<>=%]?)\s*(\d{1,15})\s*$/.exec(text) ?? [];
    if (!digits || (operator === '%' && Number(digits) === 0)) {
      throw new UserError('A hit count is a number, as in 5, >=5 or %5.');
    }
    this.test = (hits) => TESTS[operator](hits, Number(digits));
  }

  /** Counts a hit, and says whether it is one to stop at. */
  count(position: number): boolean {
    this.positions.length = this.indexAt(position - 1) + 1;
    if (this.positions.push(position) > 2 * MAX_REMEMBERED) {
      this.positions = this.positions.slice(MAX_REMEMBERED);
      this.forgotten += MAX_REMEMBERED;
    }
    return this.test(this.forgotten + this.positions.length);
  }

  /** Whether the hit at this position was counted, and was one to stop at. */
  stoppedAt(position: number): boolean {
    const index = this.indexAt(position);
    return this.positions[index] === position && this.test(this.forgotten + index + 1);
  }

  private indexAt(position: number): number {
    return lastAtOrBelow(this.positions, position, (each) => each);
  }
}
