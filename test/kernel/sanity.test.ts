import assert from 'node:assert/strict';
import { bootGuest, type TestGuest } from '../support/guest';
import { bootWithProbes } from './probes';

const KINDS = ['CPU', 'S-CPU', 'IO'];

interface Child {
  readonly pid: number;
  readonly kind: string;
  readonly ready: number;
  readonly run: number;
  readonly sleep: number;
}

function parseChild(line: string): Child {
  const match = /^pid (\d+) (\S+) ready (\d+) run (\d+) sleep (\d+)$/.exec(line);
  assert.ok(match, line);
  const [pid, , ready, run, sleep] = match.slice(1).map(Number);
  return { pid, kind: match[2], ready, run, sleep };
}

function averageLine(kind: string, children: readonly Child[]): string {
  const mean = (of: (child: Child) => number): string =>
    (children.reduce((sum, child) => sum + of(child), 0) / children.length).toFixed(1);
  const turnaround = mean(({ ready, run, sleep }) => ready + run + sleep);
  const [sleep, ready] = [mean((child) => child.sleep), mean((child) => child.ready)];
  return `average ${kind} sleep ${sleep} ready ${ready} turnaround ${turnaround}`;
}

function processNames(guest: TestGuest): string[] {
  const first = guest.lines.length;
  guest.type('\x10');
  return guest.lines.slice(first + 2).map((line) => line.split(/ +/)[2]);
}

describe('sanity', () => {
  describe('with n = 2', () => {
    let lines: string[];
    let children: Child[];
    const ofKind = (kind: string): Child[] => children.filter((child) => child.kind === kind);

    before(async () => {
      const guest = await bootGuest({ schedFlag: 'DML', cpus: 1 });
      lines = guest.run('sanity 2').trimEnd().split('\n');
      children = lines.slice(0, -KINDS.length).map(parseChild);
    });

    it('has six children, whose kind is their pid modulo 3', () => {
      assert.deepEqual(
        children.map(({ pid, kind }) => [pid, kind]).sort(),
        [4, 5, 6, 7, 8, 9].map((pid) => [pid, KINDS[pid % 3]]),
      );
    });

    it('makes two kinds compute, and the third sleep 100 times', () => {
      // 10⁸ rounds of at least four instructions, at 10⁷ instructions a tick.
      for (const { run, sleep } of [...ofKind('CPU'), ...ofKind('S-CPU')]) {
        assert.ok(run >= 40 && sleep === 0, lines.join('\n'));
      }
      for (const { run, sleep } of ofKind('IO')) assert.ok(run <= 1 && sleep === 100);
    });

    it('makes only S-CPU yield, so that under DML it stays ahead of CPU', () => {
      const computing = children.map((child) => child.kind).filter((kind) => kind !== 'IO');
      assert.deepEqual(computing, ['S-CPU', 'S-CPU', 'CPU', 'CPU']);
    });

    it('ends with the averages for each kind', () => {
      const expected = KINDS.map((kind) => averageLine(kind, ofKind(kind)));
      assert.deepEqual(lines.slice(-KINDS.length), expected);
    });
  });

  it('explains a missing or impossible n', async () => {
    const guest = await bootGuest();
    for (const n of ['', '0', '-1', '21', 'x', '2x', '4294967297', '1 1']) {
      assert.match(guest.run(`sanity ${n}`), /^usage: sanity N, with N from 1 to 20;.*\n$/);
    }
  });

  it('leaves no child behind when a fork fails', async () => {
    const guest = await bootWithProbes({ cpus: 2 });
    guest.run('turns s9999 &');
    assert.equal(guest.run('sanity 20'), 'sanity: fork failed after 59 of 60 children\n');
    assert.deepEqual(processNames(guest).sort(), ['init', 'sh', 'turns', 'turns']);
  });
});

describe('SMLsanity', () => {
  it('shows that SML finishes each priority before the next', async () => {
    const guest = await bootGuest({ schedFlag: 'SML', cpus: 1 });
    const lines = guest.run('SMLsanity').trimEnd().split('\n');
    const rows = lines.map((line) => /^pid (\d+) priority (\d) finished (\d+)$/.exec(line) ?? []);

    assert.equal(rows.map((row) => row[2]).join(''), '333333322222221111111');
    assert.equal(new Set(rows.map((row) => row[1])).size, rows.length);
    const ticks = rows.map((row) => Number(row[3]));
    assert.ok(ticks.every((tick, index) => index === 0 || tick >= ticks[index - 1]));
    assert.ok(ticks[20] > 2 * ticks[6], 'the lowest queue waits for both of the others');
  });
});
