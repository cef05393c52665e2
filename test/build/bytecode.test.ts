import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { keepBytecode, readBytecode } from '../../src/build/cache/bytecode';
import { CLI, cli, useSandbox } from './sandbox';

describe("the command line's bytecode", () => {
  const sandbox = useSandbox();
  const folder = (): string => join(sandbox.cache, 'bytecode');
  const files = (): string[] => readdirSync(folder()).map((name) => join(folder(), name));

  function assertStarts(): void {
    const { status, stdout, stderr } = cli(['--help']);
    assert.deepEqual([status, stderr], [0, '']);
    assert.match(stdout, /^Usage: xv6-workbench/);
  }

  it('is kept by the first run, and left alone by the next', () => {
    assertStarts();
    const kept = files().map((path) => statSync(path).ino);
    assert.equal(kept.length, 1);
    assertStarts();
    assert.deepEqual(
      files().map((path) => statSync(path).ino),
      kept,
    );
  });

  it('is made anew when it is empty, cut short or spoilt', () => {
    assertStarts();
    const [path] = files();
    const whole = readFileSync(path);
    const spoilt = Buffer.from(whole).fill(0xff, 5000, 50_000);
    for (const damaged of [Buffer.alloc(0), whole.subarray(0, 70_000), spoilt]) {
      writeFileSync(path, damaged);
      assertStarts();
      assert.ok(!readFileSync(path).equals(damaged));
    }
  });

  it('is done without when it cannot be kept', () => {
    mkdirSync(sandbox.cache);
    writeFileSync(folder(), 'in the way');
    assertStarts();
    process.env.XV6_WORKBENCH_CACHE = join(folder(), 'cache');
    assertStarts();
  });

  it('is not used for another version of the same length', () => {
    const dist = join(sandbox.folder, 'dist');
    cpSync(CLI, join(dist, 'cli.js'));
    for (const version of ['one', 'two']) {
      writeFileSync(join(dist, 'commands.js'), `console.log('${version}')`);
      const run = spawnSync(process.execPath, [join(dist, 'cli.js')], { encoding: 'utf8' });
      assert.equal(run.stdout, `${version}\n`);
    }
  });

  it('is kept for a few versions at most', () => {
    for (let version = 0; version < 9; version++) keepBytecode(`${version}`, Buffer.of(version));
    assert.equal(files().length, 4);
    assert.deepEqual(readBytecode('8'), Buffer.of(8));
  });
});
