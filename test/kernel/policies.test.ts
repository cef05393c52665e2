/**
 * Each case gives some children a script each (see fixtures/turns.c), and states the order in which
 * they must run on one CPU. A small letter is a tick of computing, and a capital is a moment.
 */

import assert from 'node:assert/strict';
import type { TestGuest } from '../support/guest';
import { bootWithProbes, type Policy, runTurns } from './probes';

type Rule = readonly [rule: string, scripts: string, order: string];

const turnsOfQuanta: Rule[] = [
  ['gives turns of exactly QUANTA ticks', 'c12 c12', 'aaaaa bbbbb aaaaa bbbbb aa bb'],
  ['rotates among equals', 'c7 c7 c7', 'aaaaa bbbbb ccccc aa bb cc'],
  ['counts a turn from its own start, not by the clock', 'c2 c7 c7', 'aa bbbbb ccccc bb cc'],
  ['starts a whole new turn after a yield', 'c3yc7 c1yc1', 'aaa b aaaaa b aa'],
  ['sends a process that yields to the back', 'mymym mym mymym', 'ABC ABC AC'],
  ['lets a turn go on when another process wakes', 'bm c1uc3m', 'bbbb B A'],
];

const rules: Record<Policy, Rule[]> = {
  DEFAULT: [
    ...turnsOfQuanta,
    ['queues a process that wakes behind those that are ready', 's1m c6 c1', 'bbbbb c A b'],
    ['ignores priorities', 'p1yc6 p3yc6', 'aaaaa bbbbb a b'],
  ],
  FCFS: [
    ['never preempts, and breaks ties by pid', 'c12 c7 c1', 'aaaaaaaaaaaa bbbbbbb c'],
    ['runs the oldest again after it yields', 'mymym m', 'AAA B'],
    ['runs another while the oldest is blocked', 'mbm mum m', 'A BB A C'],
    ['lets a turn go on when an older process wakes', 's1m c7', 'bbbbbbb A'],
    ['prefers the older to the one that was ready first', 's2m c3 m', 'bbb A C'],
    ['lets a yield give way to an older process', 's1m c2ym', 'bb A B'],
    // d is the younger, but takes over a's place at the front of the table.
    ['goes by age, not by place in the table', 'm s1z1f3yw s4m -c4ym', 'A dddd C D'],
    ['ignores priorities', 'p1yc2 p3yc2', 'aa bb'],
  ],
  SML: [
    ...turnsOfQuanta,
    ['serves the highest queue first', 'p1yc6 yc6 p3yc6', 'cccccc bbbbbb aaaaaa'],
    ['rotates within the top queue', 'p3bc6 p3bc6 uum', 'C aaaaa bbbbb a b'],
    ['rotates within the bottom queue', 'p1yc6 p1yc6', 'aaaaa bbbbb a b'],
    ['starts a process at priority 2', 'yc6 p2yc6', 'aaaaa bbbbb a b'],
    ['hands a high priority on at fork', 'p3f2 m -m', 'C B'],
    ['hands a low priority on at fork', 'p1f2w ymym -m', 'BB C'],
    ['does not move a process that uses its quantum', 'c11 c1yc1yc1', 'aaaaa b aaaaa b a b'],
    ['does not move a process that sleeps', 'p1s1m c7', 'bbbbbbb A'],
    ['does not move a process at exec', 'p3xymym m', 'AA B'],
    ['keeps the priority when set_prio is refused', 'p3p0p4ymym m', 'AA B'],
    ['lets a turn go on when a higher process wakes', 'p3s1m c7', 'bbbbb A bb'],
    ['lets a turn go on after set_prio', 'p1mym m', 'A B A'],
  ],
  DML: [
    ['gives turns of exactly QUANTA ticks', 'c12 c12', 'aaaaa bbbbb aaaaa bbbbb aa bb'],
    ['counts a turn from its own start, not by the clock', 'c2 c7 c7', 'aa bbbbb ccccc bb cc'],
    ['lowers 2 to 1 after a whole quantum', 'c7 c1yc1yc1', 'aaaaa bbb aa'],
    ['lowers 3 only to 2', 's1c12 c1yc1yc1yc1', 'b aaaaa b aaaaa bb aa'],
    ['lowers no further than 1', 's11c17 c22', 'bbbbbbbbbbbbbbb aaaaaaaaaa bbbbb aaaaa bb aa'],
    ['keeps the priority at a yield', 'c4yc4yc4 mymym', 'aaaa B aaaa B aaaa B'],
    ['keeps priority 3 at a yield', 'bmymym uym', 'AAA B'],
    ['keeps priority 1 at a yield', 'c5mymym c5mymym', 'aaaaa bbbbb AB AB AB'],
    ['raises 2 to 3 after the sleep call', 's1mymym c2ym m', 'bb AAA C B'],
    ['raises 1 to 3 after waiting on a pipe', 'c5bmymym bmymym c5uuc1', 'aaaaa ccccc c AB AB AB'],
    ['lets a turn go on when a higher process wakes', 's1m c7', 'bbbbb A bb'],
    ['resets 3 to 2 at exec', 'bxmymym uymym', 'A B A B A'],
    ['resets 1 to 2 at exec', 'c5xmymym c5ym', 'aaaaa bbbbb AAA B'],
    ['hands the priority on at fork', 'bf2 uym -m', 'C B'],
    ['ignores set_prio', 'p1mymym p3mymym', 'AB AB AB'],
  ],
};

for (const [policy, policyRules] of Object.entries(rules)) {
  describe(`the ${policy} scheduler`, () => {
    let guest: TestGuest;
    before(async () => (guest = await bootWithProbes({ schedFlag: policy })));

    it('names itself at boot', () => {
      assert.ok(guest.lines.includes(`xv6: scheduler ${policy}, 1 CPU`), guest.transcript);
    });

    for (const [rule, scripts, order] of policyRules) {
      it(rule, () => {
        assert.equal(runTurns(guest, scripts).order, order.replaceAll(' ', ''));
      });
    }
  });
}
