import assert from 'node:assert/strict';
import { MILLISECOND } from '../../src/guest';
import { registersOf } from '../emulator/machine-state';
import { bootGuest } from '../support/guest';
import { specimenTree } from './specimen';

const MEGABYTE = 1024 * 1024;

describe('history', () => {
  it('replays a run that was cut for lateness at every chance', async () => {
    const { machine, recording } = await bootGuest({ tree: specimenTree() });
    const { history } = recording;
    history.addCheckpoint();
    recording.addCommand('specimen churn');
    const end = machine.now + 200 * MILLISECOND;
    const start = machine.position;
    while (machine.now < end) machine.run({ time: end, isOverdue: () => true });
    const { position } = machine;
    const expected = registersOf(machine);
    history.rewindFor(start);
    machine.run({ position });
    assert.deepEqual(registersOf(machine), expected);
  });

  it('keeps to its budget while memory churns, and still reaches every moment', async () => {
    const { machine, recording } = await bootGuest({ tree: specimenTree() });
    const budget = 24 * MEGABYTE;
    const { history } = recording;
    history.checkpointRegularly(budget);
    recording.addCommand('specimen churn');
    const visited = [];
    let most = 0;
    for (let round = 0; round < 60; round++) {
      const end = machine.now + 2 * MILLISECOND;
      recording.runBlocking({ until: () => machine.now >= end });
      history.addCheckpoint();
      most = Math.max(most, history.retainedBytes);
      if (round % 20 === 5) visited.push(registersOf(machine));
    }
    assert.ok(most > budget / 2 && most <= budget, `It held up to ${most} bytes`);

    for (const expected of visited.reverse()) {
      await recording.seek(Number(expected.position));
      assert.deepEqual(registersOf(machine), expected);
    }
  });
});
