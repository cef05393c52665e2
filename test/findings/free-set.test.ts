import assert from 'node:assert/strict';
import fc from 'fast-check';
import { FreeSet } from '../../src/analyses/findings/pages/free-set';
import { type FreeLists, NO_PAGE } from '../../src/guest';

const PAGES = 12;
const HEADS = [100, 101, 102];

/** A pop, a push, or a move of a list's first few pages to another list. */
const operations = fc.array(
  fc.record({
    kind: fc.constantFrom('pop', 'push', 'steal'),
    from: fc.constantFrom(...HEADS),
    to: fc.constantFrom(...HEADS),
    number: fc.integer({ min: 1, max: PAGES - 1 }),
  }),
  { maxLength: 60, size: 'max' },
);

describe('the set of free pages', () => {
  it('holds after each store just the pages that a walk of the lists finds', () => {
    const property = fc.property(operations, (steps) => {
      const memory = new Map<number, number>();
      const follow = (cell: number): number => memory.get(cell) ?? NO_PAGE;
      const lists = { follow, linkOf: (page: number) => page } as FreeLists;
      const heard = new Set<number>();
      const free = new FreeSet(PAGES, {
        joined: (page) => heard.add(page),
        left: (page) => heard.delete(page),
      });
      const chain = (cell: number): number[] =>
        follow(cell) === NO_PAGE ? [] : [follow(cell), ...chain(follow(cell))];
      const store = (cell: number, page: number): void => {
        memory.set(cell, page);
        if (HEADS.includes(cell)) free.setHead(lists, cell, page);
        else if (free.has(cell)) free.setLink(lists, cell, page);
        assert.deepEqual(heard, new Set(HEADS.flatMap(chain)));
      };

      for (const { kind, from, to, number } of steps) {
        const [first, last] = [follow(from), chain(from).slice(0, number).at(-1)];
        if (kind === 'pop') store(from, follow(first));
        else if (kind === 'push' && !free.has(number)) {
          store(number, follow(to));
          store(to, number);
        } else if (kind === 'steal' && last !== undefined && from !== to) {
          const rest = follow(last);
          store(last, follow(to));
          store(to, first);
          store(from, rest);
        }
      }
    });
    fc.assert(property, { seed: 1, numRuns: 200 });
  });
});
