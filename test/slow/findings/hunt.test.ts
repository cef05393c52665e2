import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  INVERSION_AGAINST_TIMER,
  WINDOW_IN_PIPE_READ,
  WINDOW_IN_WAIT,
} from '../../findings/hunt-mistakes';
import { plantedTree, program, type Report, reportOf } from '../../findings/planted';
import { CLI, run, startNode } from '../../recording/command';
import { scratchFolder } from '../../support/scratch';

const hunt = (...args: string[]): Promise<Report> => reportOf(['hunt', ...args]);
const messagesOf = ({ findings }: Report): string[] => findings.map(({ message }) => message);

describe('hunt', () => {
  const windows = [
    // An exiting child calls no wakeup for a parent that is awake, so this one may count as a hang.
    ['wait', WINDOW_IN_WAIT, 'echo hi', '-O0', '1', '12', /^(lost-wakeup|hang)$/],
    ['piperead', WINDOW_IN_PIPE_READ, 'echo hi | cat', '-O2', '2', '64', /^lost-wakeup$/],
  ] as const;
  for (const [name, mistake, command, level, cpus, seeds, kinds] of windows) {
    it(`finds a lost wakeup in ${name} with --cpus ${cpus}, and its command repeats it`, async () => {
      const options = [plantedTree(level, mistake), '--cpus', cpus, '-c', command];
      const report = await hunt(...options, '--seeds', seeds);
      const [{ kind, rerun, message }] = report.findings;
      assert.match(kind, kinds);
      assert.equal(report.status, 1);
      assert.ok(rerun.includes('--jitter'));
      assert.equal(report.stdout.match(/^To see it again/gm)?.length, report.findings.length);
      assert.ok(messagesOf(await reportOf(rerun)).includes(message));
    });
  }

  it('finds a lock inversion against the timer, alike with one worker and with three', async () => {
    const tree = plantedTree('-O2', INVERSION_AGAINST_TIMER);
    const options = [tree, '--cpus', '1', '-c', 'kill 99', '--seeds', '6'];
    const alone = await hunt(...options, '-j', '1');
    assert.deepEqual([alone.findings[0].kind, alone.status], ['lock-order', 1]);
    assert.equal((await hunt(...options, '-j', '3')).stdout, alone.stdout);
    assert.equal(
      (await hunt(tree, '-c', 'kill 99', '--seeds', '2', '--ignore', 'lock-order')).status,
      0,
    );
  });

  it('prints a command that a shell can run', async () => {
    const tree = plantedTree('-O2', INVERSION_AGAINST_TIMER);
    const { stdout } = await hunt(
      tree,
      '-c',
      "echo it's $ab\x1b[Dc",
      '-c',
      'kill 99',
      '--seeds',
      '2',
    );
    const line = /^To see it again: xv6-workbench (.*)/m.exec(stdout)?.[1];
    const again = spawnSync('bash', ['-c', `'${process.execPath}' '${CLI}' ${line}`], {
      encoding: 'utf8',
    });
    assert.match(again.stdout, /^it's \$acb$/m);
    assert.match(again.stderr, /^Lock order/m);
  });

  it('keeps what it has found when it is interrupted', async () => {
    const file = join(scratchFolder(), 'findings.json');
    const tree = plantedTree('-O2', INVERSION_AGAINST_TIMER);
    const args = [CLI, 'hunt', tree, '-c', 'kill 99', '--seeds', '9999', '--findings', file];
    const { child, printed, outcome } = startNode(args);
    await printed(/To see it again/);
    child.kill('SIGINT');
    const { status, stdout } = await outcome;
    assert.equal(status, 130);
    assert.match(stdout, /in \d+ of 9999 schedules/);
    assert.match(readFileSync(file, 'utf8'), /"kind": "lock-order"/);
  });

  it('says that a schedule did not end, and does not call that a finding', async () => {
    const tree = plantedTree('-O2', program('spin', 'int main(void) { for (;;) getpid(); }'));
    const { status, stdout } = await hunt(tree, '-c', 'spin', '--seeds', '2', '--timeout', '2');
    assert.equal(status, 124);
    assert.match(
      stdout,
      /given up after 2 s[^]*No findings in 2 schedules, of which 2 did not end/,
    );
  });

  it('soon gives up on a command that waits for input', async () => {
    const { status, stdout } = await hunt('-c', 'cat', '-j', '1');
    assert.equal(status, 124);
    assert.match(stdout, /cat \(pid 3\) is waiting for input[^]*No findings in 1 of 64 schedules/);
  });

  it('starts from a disk without changing it, and fails on a fault only if asked', async () => {
    const tree = plantedTree(
      '-O2',
      program('bad', 'int main(void) { *(volatile int *)-4 = 0; exit(); }'),
    );
    const disk = join(scratchFolder(), 'disk.img');
    await run(tree, '--disk', disk, '-c', 'ln bad kept');
    const before = readFileSync(disk);
    const options = [tree, '--disk', disk, '-c', 'kept', '-c', 'rm kept', '--seeds', '2'];
    const report = await hunt(...options);
    assert.deepEqual([report.status, report.findings.map(({ kind }) => kind)], [0, ['fault']]);
    assert.match(report.stdout, /In 2 schedules/);
    assert.equal((await reportOf(report.findings[0].rerun)).findings[0].kind, 'fault');
    assert.equal((await hunt(...options, '--fail-on', 'fault')).status, 1);
    assert.ok(readFileSync(disk).equals(before));
  });

  for (const cpus of ['1', '2']) {
    it(`finds nothing in the bundled system with --cpus ${cpus}`, async () => {
      const report = await hunt('--cpus', cpus, '-c', 'ls | wc > n; cat n', '--seeds', '8');
      assert.deepEqual([report.stdout, report.status], ['No findings in 8 schedules.\n', 0]);
    });
  }

  it('asks for a command', async () => {
    const { status, stderr } = await startNode([CLI, 'hunt']).outcome;
    assert.deepEqual([status, /with -c/.test(stderr)], [2, true]);
  });
});
