import assert from 'node:assert/strict';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { type BuiltSystem, type CompileCommand, exportSystem } from '../../src/build';
import { powerOn } from '../../src/recording';
import { buildSystem } from '../support/guest';
import { scratchFolder } from '../support/scratch';
import { cli, Tree } from './sandbox';

describe('build --out into a folder that has files', () => {
  let first: BuiltSystem;
  let second: BuiltSystem;
  let out: string;
  const at = (name: string): string => join(out, name);
  const kept = (): string[] =>
    fs
      .readdirSync(out, { recursive: true, encoding: 'utf8' })
      .filter((name) => /kept|draft/.test(name))
      .sort();

  before(async () => {
    first = await buildSystem();
    const note = join(scratchFolder(), 'note');
    fs.writeFileSync(note, 'for the second disk\n');
    second = { ...first, kernelElf: first.bootElf, files: [note] };
  });
  beforeEach(() => (out = scratchFolder()));

  it('replaces what it wrote itself, without a word', () => {
    exportSystem(first, out, assert.fail);
    exportSystem(second, out, assert.fail);
    assert.deepEqual(kept(), []);
    assert.ok(fs.readFileSync(at('kernel')).equals(fs.readFileSync(second.kernelElf!)));
  });

  it('keeps a disk that a guest has written to, each time', () => {
    exportSystem(first, out);
    for (const round of [1, 2]) {
      const booted = ['run', out, '--no-build', '--disk'];
      assert.equal(cli([...booted, at('fs.img'), '-c', `echo work ${round} > mine`]).status, 0);
      const { status, stderr } = cli(['build', '--out', out]);
      const copy = at(`fs.kept-${round}.img`);
      assert.equal(status, 0);
      assert.ok(stderr.includes(`It is kept as ${copy}.`), stderr);
      assert.ok(cli([...booted, copy, '-c', 'cat mine']).stdout.includes(`\nwork ${round}\n`));
      assert.ok(fs.readFileSync(at('fs.img')).equals(fs.readFileSync(first.fsImage)));
    }
  });

  it('keeps files and links that it never wrote', () => {
    const names = ['_ls', 'kernel', 'xv6-workbench.json'];
    for (const name of names) fs.writeFileSync(at(name), `my ${name}`);
    fs.symlinkSync('elsewhere', at('xv6.img'));
    const notices: string[] = [];
    exportSystem(first, out, (message) => notices.push(message));
    const copies = ['_ls.kept-1', 'kernel.kept-1', 'xv6-workbench.kept-1.json'];
    assert.deepEqual(kept(), [...copies, 'xv6.kept-1.img']);
    assert.equal(notices.length, 4);
    assert.deepEqual(
      copies.map((name) => fs.readFileSync(at(name), 'utf8')),
      names.map((name) => `my ${name}`),
    );
    assert.equal(fs.readlinkSync(at('xv6.kept-1.img')), 'elsewhere');
  });

  it('keeps only the disk of a folder whose manifest has no digests', () => {
    exportSystem(first, out);
    const manifest = JSON.parse(fs.readFileSync(at('xv6-workbench.json'), 'utf8')) as object;
    fs.writeFileSync(at('xv6-workbench.json'), JSON.stringify({ ...manifest, digests: undefined }));
    exportSystem(second, out);
    assert.deepEqual(kept(), ['fs.kept-1.img']);
  });

  it('changes nothing if a folder is in the way', () => {
    fs.mkdirSync(at('kernel'));
    assert.throws(() => exportSystem(first, out), /kernel is in the way/);
    assert.deepEqual(fs.readdirSync(out), ['kernel']);
  });

  it('is refused while a run has its disk', async () => {
    exportSystem(first, out);
    const recording = await powerOn(first, { disk: at('fs.img') });
    const { status, stderr } = cli(['build', '--out', out]);
    recording.dispose();
    assert.equal(status, 2);
    assert.match(stderr, /Another run is using the disk/);
  });
});

describe('build --compile-commands', () => {
  it('writes them for the chosen policy, also when the build fails', () => {
    const folder = scratchFolder();
    const tree = new Tree(join(folder, 'tree')).extend('oops');
    const file = join(folder, 'compile_commands.json');
    const build = ['build', tree.path, '--sched', 'FCFS', '--compile-commands', file];
    assert.equal(cli([...build, '--no-build']).status, 2);
    assert.equal(cli(build).status, 3);
    const commands = JSON.parse(fs.readFileSync(file, 'utf8')) as CompileCommand[];
    const main = commands.find((command) => command.file === tree.file('main.c'));
    assert.ok(main?.arguments.includes('-DFCFS'), JSON.stringify(commands));
  });
});
