import assert from 'node:assert/strict';
import { cpSync, readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { packageRoot } from '../../src/build';
import { scratchFolder } from '../support/scratch';
import { bareMachine, succeed } from './support';

const QUICKLY = ['--prefer-offline', '--no-audit', '--no-fund'];
const ECHO = ['run', '-c', 'echo installed | wc'];
const ECHOED = /^1 1 10 ?$/m;

/** Installs as `npm install -g` does, but into a folder of our own. Returns the command. */
function install(source: string): string {
  const prefix = scratchFolder();
  succeed('npm', ['install', '--global', '--prefix', prefix, ...QUICKLY, source]);
  return join(prefix, 'bin/xv6-workbench');
}

/** A repository of the files as they are now, committed or not. */
function commitWorkingTree(): string {
  const cwd = scratchFolder();
  const filter = (path: string): boolean => !/^(\.git|node_modules|dist)$/.test(basename(path));
  cpSync(packageRoot(), cwd, { recursive: true, filter });
  const settings = ['user.name=Test', 'user.email=', 'commit.gpgsign=false'];
  for (const args of [['init'], ['add', '--all'], ['commit', '--no-verify', '-m', 'All']]) {
    succeed('git', [...settings.flatMap((setting) => ['-c', setting]), ...args], { cwd });
  }
  return cwd;
}

describe('the npm package', function () {
  this.timeout(600_000);

  it('installs from a tarball, with its toolchain and ready-made images, and boots', () => {
    const folder = scratchFolder();
    succeed('npm', ['pack', '--pack-destination', folder], { cwd: packageRoot() });
    const command = install(join(folder, readdirSync(folder)[0]));
    assert.match(succeed(command, ['doctor']), /^Portable toolchain +clang/m);
    assert.match(succeed(command, ECHO), ECHOED);
    assert.match(succeed(process.execPath, [command, ...ECHO], bareMachine()), ECHOED);
  });

  it('installs from a git URL, and boots', () => {
    const command = install(`git+file://${commitWorkingTree()}`);
    assert.match(succeed(command, ['doctor']), /^Portable toolchain +clang/m);
    assert.match(succeed(command, ECHO), ECHOED);
  });
});
