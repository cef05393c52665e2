import assert from 'node:assert/strict';
import { Rows } from '../../src/coursework/page/rows';
import { Viewport } from '../../src/coursework/page/viewport';
import type { Change } from '../../src/analyses/schedule';

type Life = readonly [parent: number, start: number, end: number];

/** What Fit shows, to the nearest tick, after init and sh have started processes 3 and on. */
function fitted(lives: readonly Life[]): number[] {
  const all: Life[] = [[0, 0, 1], [1, 1, 2], ...lives];
  const changes = all.flatMap(([, start, end], index): Change[] => {
    const common = { pid: index + 1, cpu: 0, position: 0 };
    return [
      { ...common, state: 'running', at: start },
      { ...common, state: index < 2 ? 'sleeping' : 'exited', at: end },
    ];
  });
  const processes = all.map(([parent], index) => ({ pid: index + 1, name: 'any', parent }));
  const [rows, viewport] = [new Rows(), new Viewport()];
  rows.add({ cpus: 1, start: 0, end: 5000, processes, changes });
  viewport.setLimits(rows, rows.busy);
  return [viewport.start, viewport.end].map(Math.round);
}

describe("the timeline's Fit", () => {
  it('leaves out the idle time before and after a command', () => {
    assert.deepEqual(fitted([[2, 900, 1000]]), [898, 1002]);
  });

  it('shows the latest command that a person typed', () => {
    assert.deepEqual(
      fitted([
        [2, 300, 310],
        [2, 900, 1000],
      ]),
      [898, 1002],
    );
  });

  it('keeps together commands that follow each other at once', () => {
    assert.deepEqual(
      fitted([
        [2, 900, 950],
        [2, 951, 1000],
      ]),
      [898, 1002],
    );
    assert.deepEqual(fitted([[2, 3, 100]]), [0, 102]);
  });

  it("does not take a command's own pause for the prompt", () => {
    assert.deepEqual(
      fitted([
        [2, 900, 910],
        [3, 990, 1000],
      ]),
      [898, 1002],
    );
  });
});
