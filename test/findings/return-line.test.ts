import assert from 'node:assert/strict';
import { findReturnLine } from '../../src/analyses/findings/locks/return-line';

const LOOKUP = `int lookup(int key) {
  if (key < 0)
    return -1;
  acquire(&table.lock);
  if (!table.ready)
    return -1;
  if (table.busy) {
    note("return");
    return -1;
  }
  for (int i = 0; i < N; i++) {
    if (table.keys[i] == key)
      return i;
  }
  if (table.full)
    return -2;
  release(&table.lock);
  grow();
  return 0;
}`;

const SCAN = `void scan(void) {
  acquire(&lock);
  if (empty) {
    release(&lock);
    return;
  }
  work();
}`;

describe('findReturnLine', () => {
  const lookup = (ran: number[], lastBranch: number, result?: number): number | undefined =>
    findReturnLine({ text: LOOKUP, takenAt: 4, ran, lastBranch, result });

  it('takes the return that ran', () => {
    assert.equal(lookup([5, 7, 11, 12, 13, 20], 12), 13);
    assert.equal(lookup([5, 7, 8, 9, 20], 7), 9);
  });

  it('sees through a return that was merged with an earlier or a later one', () => {
    assert.equal(lookup([5, 7, 8, 3, 20], 7, -1), 9);
    assert.equal(lookup([5, 7, 8, 6, 20], 7, -1), 9);
    assert.equal(lookup([5, 9, 20], 5, -1), 6);
  });

  it('disbelieves an epilogue whose line comes after the release, or has another result', () => {
    assert.equal(lookup([5, 19, 20], 5), 6);
    assert.equal(lookup([5, 7, 11, 12, 11, 15, 6, 20], 15, -2), 16);
  });

  it('gives the closing brace for a function that runs to its end', () => {
    assert.equal(findReturnLine({ text: SCAN, takenAt: 2, ran: [3, 7, 5, 8], lastBranch: 3 }), 8);
  });

  it('gives nothing without the source, or if several returns fit', () => {
    assert.equal(findReturnLine({ text: '', takenAt: 2, ran: [3, 5] }), undefined);
    assert.equal(lookup([5, 7, 11, 20], 11), undefined);
  });
});
