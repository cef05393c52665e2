import assert from 'node:assert/strict';
import { History } from '../../src/recording/history';
import { MILLISECOND } from '../../src/recording';
import { registersOf } from '../emulator/machine-state';
import { bootGuest } from '../support/guest';
import { specimenTree } from './specimen';

const MEGABYTE = 1024 * 1024;

describe('history', () => {
  it('replays a run that was cut for lateness at every chance', async () => {
    const { machine, runtime } = await bootGuest({ tree: specimenTree() });
    const history = new History(runtime);
    runtime.addCommand('specimen churn');
    const end = machine.now + 200 * MILLISECOND;
    while (machine.now < end) history.run({ time: end, isOverdue: () => true });
    const { position } = machine;
    const expected = registersOf(machine);
    history.rewindFor(history.start);
    machine.run({ position });
    assert.deepEqual(registersOf(machine), expected);
  });

  it('keeps to its budget while memory churns, and still reaches every moment', async () => {
    const { machine, runtime } = await bootGuest({ tree: specimenTree() });
    const budget = 24 * MEGABYTE;
    const history = new History(runtime, budget);
    runtime.addCommand('specimen churn');
    const visited = [];
    let most = 0;
    for (let round = 0; round < 60; round++) {
      history.run({ time: machine.now + 2 * MILLISECOND });
      history.record();
      most = Math.max(most, history.retainedBytes);
      if (round % 20 === 5) visited.push(registersOf(machine));
    }
    assert.ok(most > budget / 2 && most <= budget, `It held up to ${most} bytes`);

    for (const expected of visited.reverse()) {
      const position = Number(expected.position);
      history.rewindFor(position);
      while (machine.position < position) history.run({ position });
      assert.deepEqual(registersOf(machine), expected);
    }
  });
});
