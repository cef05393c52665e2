import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { run } from '../recording/command';
import { unrulyTree } from '../recording/unruly-tree';
import { scratchFolder } from '../support/scratch';
import { reportOf } from './planted';

describe("run's options for findings", () => {
  const faultTwice = (): string[] => [unrulyTree(), '-c', 'unruly fault', '-c', 'unruly fault'];

  it('writes a repeated mistake once, with the arguments that show it again', async () => {
    const { findings, status } = await reportOf(['run', ...faultTwice(), '--seed', '5']);
    assert.deepEqual([status, findings.map(({ kind }) => kind)], [0, ['fault']]);
    const [{ places, rerun }] = findings;
    assert.equal(places[0].file, join(unrulyTree(), 'user', 'unruly.c'));
    assert.deepEqual(places[0].stack[0].line, places[0].line);
    assert.deepEqual((await reportOf(rerun)).findings, findings);
  });

  it('fails on a kind only if asked, and not if it is ignored', async () => {
    assert.equal((await run(...faultTwice(), '--fail-on', 'fault')).status, 1);
    const flags = ['--fail-on', 'fault', '--ignore', 'fault:unruly'];
    const { status, stderr, findings } = await reportOf(['run', ...faultTwice(), ...flags]);
    assert.deepEqual({ status, stderr, findings }, { status: 0, stderr: '', findings: [] });
  });

  it('refuses an unknown kind, and a file that it cannot write, before it runs', async () => {
    const kind = await run(unrulyTree(), '--ignore', 'races');
    assert.deepEqual([kind.status, kind.stdout], [2, '']);
    assert.match(kind.stderr, /"races" is no kind of finding\. The kinds are panic, .*race,/);
    const path = join(scratchFolder(), 'missing', 'findings.json');
    const file = await run(unrulyTree(), '--findings', path);
    assert.deepEqual([file.status, file.stdout, existsSync(path)], [2, '', false]);
    assert.match(file.stderr, /Cannot write the findings to .*Name another file/);
  });
});
