/** What users stored with the first release must open, whole. See fixtures/README.md. */

import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { brotliDecompressSync } from 'node:zlib';
import { prepareSystem } from '../../src/build';
import { FileSystem } from '../../src/formats/disk';
import { cli } from '../build/sandbox';
import { useDebugClients } from '../support/debug-client';
import { replaceInFile, scratchFolder } from '../support/scratch';

const ARCHIVE = join(__dirname, 'fixtures/1d12eba.tar.br');

/** Boots, types the commands, and gives the console's text. */
function boot(options: readonly string[], ...commands: string[]): string {
  const typed = commands.flatMap((command) => ['-c', command]);
  const { status, stdout, stderr } = cli(['run', '--timeout', '100', ...options, ...typed]);
  assert.equal(status, 0, stderr);
  return stdout;
}

describe('what the first release stored', () => {
  const newClient = useDebugClients();
  let build: string;
  let disk: string;
  let sources: string;

  beforeEach(() => {
    const cwd = scratchFolder();
    execFileSync('tar', ['-xf', '-'], { cwd, input: brotliDecompressSync(readFileSync(ARCHIVE)) });
    [build, disk, sources] = ['build', 'disk.img', 'xv6'].map((name) => join(cwd, name));
  });

  it("opens a --disk image under today's kernel, and keeps what is added", () => {
    const long = readFileSync(join(sources, 'README'), 'utf8').repeat(6);
    const shown = boot(['--disk', disk], 'cat notes/first notes/long', 'echo later > notes/second');
    assert.ok(shown.includes(`\nkept by the first release\n${long}$ `), shown);

    const files = new FileSystem(readFileSync(disk));
    const text = (path: string): string => Buffer.from(files.read(path)).toString();
    assert.deepEqual(['/alias', '/notes/long', '/notes/second'].map(text), [
      'kept by the first release\n',
      long,
      'later\n',
    ]);
    assert.ok(!files.list('/').some(({ name }) => name === 'mkdir'), 'A removed file is back');
  });

  it('boots a build folder as its manifest describes it, without its sources', async () => {
    const system = await prepareSystem({ tree: build, build: false });
    assert.deepEqual(
      [system.cpus, system.schedFlag, system.defaultPolicy, system.policies],
      [2, 'FCFS', 'DEFAULT', ['DEFAULT', 'FCFS', 'SML', 'DML']],
    );
    assert.deepEqual(
      system.programs.map(({ name }) => name),
      ['cat', 'echo', 'init', 'ln', 'mkdir', 'rm', 'sh'],
    );
    const shown = boot([build, '--no-build'], 'cat mine');
    assert.match(shown, /FCFS[^]*cpu1: starting[^]*\nwritten in the build folder\n/);
  });

  it("stops at breakpoints with a build folder's ELF files, and shows variables", async () => {
    replaceInFile(join(build, 'xv6-workbench.json'), '/home/student/xv6', sources);
    const commands = ['mkdir new', 'echo one two'];
    const client = await newClient().launch({ tree: build, build: false, commands });
    client.tree = sources;
    await client.breakAt('kernel/sysfile.c', 'return make_node(path, T_DIR');
    await client.breakAt('user/echo.c', 'if (write(1, line');

    assert.equal((await client.start()).reason, 'breakpoint');
    assert.equal(
      await client.where(),
      'sysfile.c make_directory: return make_node(path, T_DIR, 0, 0);',
    );
    assert.match(await client.evaluate('path'), /"new"/);
    assert.ok((await client.functions()).includes('sys_mkdir'));

    await client.go('continue');
    assert.equal(await client.where(), 'echo.c main: if (write(1, line, end - line) < 0)');
    assert.match(await client.evaluate('line'), /^"one two\\n"/);
  });

  it('builds into a build folder again, and keeps the disk that was there', () => {
    const before = readFileSync(join(build, 'fs.img'));
    const kept = join(build, 'fs.kept-1.img');
    const { status, stderr } = cli(['build', '--out', build]);
    assert.equal(status, 0, stderr);
    assert.ok(stderr.includes(`It is kept as ${kept}.`), stderr);
    assert.ok(readFileSync(kept).equals(before));
    assert.deepEqual(
      readdirSync(build).filter((name) => name.includes('kept')),
      ['fs.kept-1.img'],
    );
    const shown = boot([build, '--no-build', '--disk', kept], 'cat mine');
    assert.match(shown, /DEFAULT[^]*\nwritten in the build folder\n/);
  });
});
