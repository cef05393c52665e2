import assert from 'node:assert/strict';
import { seedAimedAt } from '../../emulator';
import type { Finding } from '../../src/analyses/findings';
import { isBlind, SeedChooser } from '../../src/coursework/hunt/seeds';
import { Tally } from '../../src/coursework/hunt/tally';

const ENDED = { notices: [], blockingSites: [] };

function finding(key: string, message: string): Finding {
  return { kind: 'race', key, message, details: [], names: [], places: [] };
}

describe("a hunt's tally", () => {
  let told: string[];
  let tally: Tally;

  beforeEach(() => {
    told = [];
    tally = new Tally(3, ({ message, launch }) => told.push(`${message} with ${launch.seed}`));
    for (const seed of [10, 11, 12]) tally.begin({ seed, sanitize: true }, 1);
  });

  it('tells each finding once, from the lowest schedule, whichever is quicker', () => {
    tally.add(2, finding('a', 'late a'));
    tally.add(2, finding('b', 'b'));
    tally.end(2, ENDED);
    tally.add(1, finding('a', 'early a'));
    tally.add(1, finding('a', 'repeated a'));
    assert.deepEqual(told, []);
    tally.end(0, ENDED);
    assert.deepEqual(told, ['early a with 11']);
    tally.end(1, ENDED);
    assert.deepEqual(told, ['early a with 11', 'b with 12']);
    const counts = tally.conclude().findings.map(({ message, schedules }) => [message, schedules]);
    assert.deepEqual(counts, [
      ['early a', 2],
      ['b', 1],
    ]);
  });

  it('keeps what cancelled schedules had found', () => {
    tally.add(1, finding('a', 'a'));
    const { findings, tried, planned } = tally.conclude();
    assert.deepEqual([told, findings.length, tried, planned], [['a with 11'], 1, 0, 3]);
  });
});

describe("a hunt's seeds", () => {
  it('are aimed at every blocking site, and most often at one that few runs reach', async () => {
    const [common, rare] = [1, 2].map((site) => ({ site, visits: 1 }));
    const chooser = new SeedChooser(100, (index) =>
      Promise.resolve(index === 1 ? [common, rare] : [common]),
    );
    const aims = [0, 0];
    for (let index = 0; index < 40; index++) {
      const seed = await chooser.seedOf(index);
      const target = [common, rare].findIndex((site) => seed === seedAimedAt(site, 100 + index));
      if (isBlind(index)) assert.equal(seed, 100 + index);
      else aims[target]++;
    }
    assert.ok(aims[0] > 0 && aims[1] > 2 * aims[0], aims.join());
  });
});
