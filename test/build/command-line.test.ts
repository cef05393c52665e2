import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import {
  copyFileSync,
  existsSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import {
  bundledTree,
  LARGEST_IMAGE,
  prepareSystem,
  readDisks,
  readImage,
  resolveSource,
} from '../../src/build';
import { FileSystem } from '../../src/formats/disk';
import { TestGuest } from '../support/guest';
import { cli, useSandbox } from './sandbox';

function assertRefused(args: readonly string[], message: RegExp, status = 2): void {
  const result = cli(args);
  assert.deepEqual([result.status, result.stdout], [status, ''], result.stderr);
  assert.match(result.stderr, message);
  assert.doesNotMatch(result.stderr, /^\s+at /m);
}

describe('xv6-workbench new', () => {
  const sandbox = useSandbox();

  it('makes a repository in which `git diff origin` shows the work', () => {
    const cwd = join(sandbox.folder, 'my "course"/xv6');
    assert.equal(cli(['new', cwd]).status, 0);
    const git = (...args: string[]): string => execFileSync('git', args, { cwd, encoding: 'utf8' });
    assert.equal(git('status', '--porcelain'), '');
    assert.deepEqual(
      readFileSync(join(cwd, 'kernel/proc.c')),
      readFileSync(join(bundledTree(), 'kernel/proc.c')),
    );
    writeFileSync(join(cwd, 'README'), 'mine');
    assert.equal(git('diff', '--name-only', 'origin'), 'README\n');
  });

  it('never overwrites', () => {
    const tree = sandbox.tree();
    const before = tree.snapshot();
    assertRefused(['new', tree.path], /not empty/);
    assertRefused(['new', tree.file('README')], /already exists/);
    assertRefused(['new', tree.file('README/below')], /README/);
    assert.deepEqual(tree.snapshot(), before);
  });

  it('works without git, and says so', () => {
    process.env.PATH = '';
    const { status, stderr } = cli(['new', 'project'], sandbox.folder);
    assert.equal(status, 0);
    assert.match(stderr, /git is not installed/);
    assert.ok(existsSync(join(sandbox.folder, 'project/Makefile')));
  });
});

describe('xv6-workbench build', () => {
  const sandbox = useSandbox();

  it('builds the current folder, and exits with 3 and the place of an error', () => {
    const tree = sandbox.tree();
    const good = cli(['build', '--sched', 'FCFS'], tree.path);
    assert.deepEqual([good.status, good.stdout], [0, '']);
    assert.ok(good.stderr.endsWith(`Built ${tree.path} (FCFS).\n`));
    assertRefused(
      ['build', tree.path, '--sched', 'FCFS', '--out', tree.path],
      /holds xv6's sources/,
    );
    tree.extend('oops');
    assertRefused(['build', tree.path, '--sched', 'FCFS'], /The build failed: main\.c:\d+/, 3);
  });

  it('exits with 2 on bad usage', () => {
    assertRefused(['bulid'], /Did you mean build/);
    assertRefused(['build', '--toolchain', 'gcc'], /auto, system, portable/);
    assertRefused(['build', '--make', 'CPUS'], /NAME=VALUE/);
    assertRefused(['build', join(sandbox.folder, 'absent')], /There is no folder/);
  });
});

describe('xv6-workbench build --out', () => {
  let folder: string;
  let out: string;
  before(() => {
    folder = mkdtempSync(join(tmpdir(), 'xv6-test-'));
    out = join(folder, 'out');
    writeFileSync(join(folder, '_note'), 'from the host\n');
    assert.equal(cli(['build', '--out', out, '--put', '_note'], folder).status, 0);
  });
  after(() => rmSync(folder, { recursive: true, force: true }));

  it('writes a folder that boots and debugs with --no-build', async () => {
    const system = await prepareSystem({ tree: out, build: false });
    assert.deepEqual(
      [system.schedFlag, system.cpus, system.kernelElf],
      ['DEFAULT', 2, join(out, 'kernel')],
    );
    assert.equal(resolveSource(system, 'kernel/proc.c'), join(bundledTree(), 'kernel/proc.c'));
    const { boot, fs } = readDisks(system);
    assert.equal(new TestGuest([boot, fs]).run('cat note'), 'from the host\n');
  });

  it('strips a program that is too large to put, and leaves the images that it started from', async () => {
    const program = join(folder, '_tests');
    copyFileSync(join(out, '_usertests'), program);
    assert.ok(readFileSync(program).length > 71680);
    const before = readFileSync(join(out, 'fs.img'));
    const copy = join(folder, 'copy');
    assert.equal(cli(['build', out, '--no-build', '--put', program, '--out', copy]).status, 0);
    const names = new FileSystem(readImage(join(copy, 'fs.img'))).list().map(({ name }) => name);
    assert.ok(names.includes('tests') && names.includes('note'));
    assert.deepEqual(readdirSync(copy), [...readdirSync(out), '_tests'].sort());
    assert.ok(readFileSync(join(out, 'fs.img')).equals(before));
    const { programs } = await prepareSystem({ tree: out, build: false, files: [program] });
    assert.deepEqual(programs.at(-1), { name: 'tests', elf: program });
  });

  it('refuses files and images that are missing, endless or too large', () => {
    const put = (file: string): string[] => ['build', out, '--no-build', '--put', file];
    assertRefused(put(join(folder, 'absent')), /There is no file/);
    assertRefused(put('/dev/zero'), /not a plain file/);
    const huge = join(folder, 'huge');
    writeFileSync(huge, '');
    assert.throws(() => readImage(huge), /is empty/);
    truncateSync(huge, LARGEST_IMAGE + 1);
    assert.throws(() => readImage(huge), /limit for a disk image is 1024 MB/);
  });
});
