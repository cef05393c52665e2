import { load } from 'cheerio';
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as delay } from 'node:timers/promises';
import { bundledTree } from '../../src/build';
import type { TreeReport } from '../../src/coursework';
import { CLI, cli } from '../build/sandbox';
import { copyBundledTree, scratchFolder } from '../support/scratch';
import { edit } from '../support/tree-edits';
import { treeWith } from './mutants';

const FORMULA = '=SUM(1,"2")';
const MARKUP = `<b x="'">&amp;\x1b[31m`;

function patchOfQuanta(from: number, to: number): string {
  const lines = readFileSync(join(bundledTree(), 'kernel/param.h'), 'utf8').split('\n');
  const index = lines.findIndex((line) => line.includes('QUANTA'));
  const [old, next] = [from, to].map((value) => lines[index].replace(/\d+/, String(value)));
  const header = '--- a/kernel/param.h\n+++ b/kernel/param.h';
  return `${header}\n@@ -${index + 1} +${index + 1} @@\n-${old}\n+${next}\n`;
}

describe('checking a class', function () {
  this.timeout(600_000);
  const PATHS = [FORMULA, MARKUP, 'seven.patch', 'stale.patch'];
  const ONLY = ['--only', 'build.quanta', '--only', 'default.quantum'];
  let folder: string;
  let run: ReturnType<typeof cli>;
  const read = (name: string): string => readFileSync(join(folder, name), 'utf8');

  before(() => {
    folder = scratchFolder();
    copyBundledTree(join(folder, FORMULA));
    mkdirSync(join(folder, MARKUP));
    const fromPowerShell = `\ufeff${patchOfQuanta(5, 7).replaceAll('\n', '\r\n')}`;
    writeFileSync(join(folder, 'seven.patch'), fromPowerShell, 'utf16le');
    writeFileSync(join(folder, 'stale.patch'), patchOfQuanta(9, 7));
    const reports = ['--json', '--junit', 'out.xml', '--csv', 'out.csv'];
    run = cli(['check', ...PATHS, '--base', FORMULA, ...ONLY, ...reports], folder);
  });

  it('judges each folder and patch by itself', () => {
    assert.equal(run.status, 1, run.stderr);
    const { trees } = JSON.parse(run.stdout) as { trees: TreeReport[] };
    assert.deepEqual(
      trees.map(({ path, checks }) => [path, checks.map(({ status }) => status).join()]),
      ['pass,pass', 'fail,fail', 'fail,pass', 'fail,fail'].map((row, index) => [PATHS[index], row]),
    );
    assert.equal(trees[2].checks[0].message, 'QUANTA is 7; expected 5.');
    assert.match(trees[3].checks[0].message, /patch -p1 does not apply it: Hunk #1 FAILED/);
    assert.match(read(join(FORMULA, 'kernel/param.h')), /QUANTA 5/);
  });

  it('keeps names text in JUnit', () => {
    const select = load(read('out.xml'), { xml: true });
    assert.deepEqual(
      select('testsuite')
        .toArray()
        .map(({ attribs }) => [attribs.name, attribs.failures]),
      PATHS.map((path, index) => [path.replace('\x1b', '\ufffd'), '0212'[index]]),
    );
    assert.deepEqual([select('testcase').length, select('b').length], [8, 0]);
  });

  it('keeps names text in CSV, and tells Excel that it is UTF-8', () => {
    assert.deepEqual(read('out.csv').split('\r\n').slice(0, 4), [
      '\ufeffpath,passed,failed,skipped,build.quanta,default.quantum,ungradable',
      `"'=SUM(1,""2"")",2,0,0,pass,pass,`,
      `"<b x=""'"">&amp;\ufffd[31m",0,2,0,fail,fail,`,
      'seven.patch,1,1,0,fail,pass,',
    ]);
  });

  it('takes one shard, and sends the terminal no escape of a name', () => {
    const { stdout } = cli(['check', ...PATHS, '--base', FORMULA, '--shard', '2/2'], folder);
    assert.deepEqual(stdout.match(/^(?! |0 of).+/gm), [MARKUP.replace('\x1b', '\ufffd'), PATHS[3]]);
  });

  it('refuses a slip on the command line before any work', () => {
    for (const [args, message] of [
      [['nowhere', FORMULA], /no folder or patch file nowhere/],
      [['seven.patch'], /--base/],
      [[FORMULA, '--only', 'smll'], /no check or group "smll"/],
      [[FORMULA, '--csv', 'no/such.csv'], /There is no folder/],
      [[FORMULA, '--shard', '3/2'], /K from 1 to N/],
    ] as const) {
      const { status, stderr } = cli(['check', ...args], folder);
      assert.equal(status, 2);
      assert.match(stderr, message);
    }
  });
});

describe('trees that get no mark', function () {
  this.timeout(600_000);
  const REPORTS = ['--junit', 'out.xml', '--csv', 'out.csv'];
  let folder: string;
  const read = (name: string): string => readFileSync(join(folder, name), 'utf8');
  const treesIn = (json: string): TreeReport[] =>
    (JSON.parse(json) as { trees: TreeReport[] }).trees;

  before(() => {
    folder = scratchFolder();
    copyBundledTree(join(folder, 'good'));
    treeWith(
      [edit('kernel/fs.h', 'struct superblock {', '$& uint reserved[3];')],
      join(folder, 'odd-disk'),
    );
    const endless = `$(shell touch "${join(folder, 'began')}"; sleep 600)`;
    treeWith([edit('Makefile', '# Tools', endless)], join(folder, 'endless'));
  });

  it('says in every report that a disk of an unknown format is ungradable', () => {
    const args = ['check', 'odd-disk', '--only', 'history.up', '--only', 'build.quanta'];
    const { status, stdout, stderr } = cli([...args, '--json', ...REPORTS], folder);
    const [{ ungradable = '', checks }] = treesIn(stdout);
    assert.equal(status, 1);
    assert.match(stderr, /Not graded: 1 of 1 tree\./);
    assert.match(ungradable, /file system in a known format/);
    assert.deepEqual(
      checks.map(({ status }) => status),
      ['skip', 'skip'],
    );
    assert.match(read('out.csv'), /^odd-disk,,,2,skip,skip,.*known format/m);
    const select = load(read('out.xml'), { xml: true });
    assert.equal(select('testsuite[errors=1][failures=0] error').attr('message'), ungradable);
    assert.equal(cli(args, folder).stdout, `odd-disk\nNOT GRADED. ${ungradable}\n`);
  });

  it('keeps the finished grades after Ctrl-C', async () => {
    const args = ['check', 'good', 'endless', 'odd-disk', '--only', 'build.quanta', '--jobs', '1'];
    const child = spawn(process.execPath, [CLI, ...args, '--json', ...REPORTS], { cwd: folder });
    const ended = Promise.all([text(child.stdout), text(child.stderr), once(child, 'exit')]);
    while (!existsSync(join(folder, 'began')) && child.exitCode === null) await delay(20);
    child.kill('SIGINT');
    const [stdout, stderr] = await ended;

    assert.equal(child.exitCode, 130);
    assert.match(stderr, /Interrupted\. Not graded: 2 of 3 trees/);
    const why = 'The run was interrupted before this tree was graded.';
    assert.deepEqual(
      treesIn(stdout).map(({ checks, ungradable }) => [checks[0].status, ungradable]),
      [
        ['pass', undefined],
        ['skip', why],
        ['skip', why],
      ],
    );
    assert.deepEqual(read('out.csv').split('\r\n').slice(1, 3), [
      'good,1,0,0,pass,',
      `endless,,,1,skip,${why}`,
    ]);
    assert.match(read('out.xml'), /<testsuites tests="5" failures="0" errors="2" skipped="2">/);
  });

  it('waits for an endless make once', () => {
    const args = ['check', 'endless', '--only', 'build', '--timeout', '1', '--jobs', '4', '--json'];
    const [{ checks }] = treesIn(cli(args, folder).stdout);
    assert.deepEqual(
      checks.slice(0, 4).map(({ status, message }) => `${status} ${message}`),
      [
        'fail The build of DEFAULT had not ended after 1 s.',
        ...['FCFS', 'SML', 'DML'].map(
          (policy) => `skip ${policy} was not built, since the build of DEFAULT did not end.`,
        ),
      ],
    );
  });
});
