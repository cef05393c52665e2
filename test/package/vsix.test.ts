import assert from 'node:assert/strict';
import { appendFileSync, existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { packageRoot } from '../../src/build';
import { hostAdvice } from '../../src/build/toolchain/advice';
import { useDebugClients } from '../support/debug-client';
import { scratchFolder } from '../support/scratch';
import { attempt, bareMachine, succeed, userEnvironment } from './support';

/** Makes a .vsix, and returns the folder of the extension in it. Unzipping loses run bits. */
function packageAndUnzip(...args: string[]): string {
  const folder = scratchFolder();
  const vsix = join(folder, 'test.vsix');
  succeed('npm', ['run', 'package', '--', '--out', vsix, ...args], { cwd: packageRoot() });
  succeed('python3', ['-m', 'zipfile', '-e', vsix, folder]);
  return join(folder, 'extension');
}

describe('the .vsix', function () {
  this.timeout(600_000);
  let extension: string;
  const cli = (...args: string[]): string[] => [join(extension, 'dist/cli.js'), ...args];
  before(() => (extension = packageAndUnzip()));

  it('holds the licence and every file that its manifest names, and no toolchain', () => {
    const manifest = readFileSync(join(extension, 'package.json'), 'utf8');
    const named = [...manifest.matchAll(/"(?:\.\/)?((?:dist|media|syntaxes)\/[^"]+)"/g)];
    const files = named.map(([, path]) => path);
    assert.ok(files.includes('media/icon.png') && files.includes('dist/extension.js'));
    assert.deepEqual(
      files.filter((path) => !existsSync(join(extension, path))),
      [],
    );
    assert.match(readFileSync(join(extension, 'LICENSE.txt'), 'utf8'), /^MIT License/);
    assert.ok(!existsSync(join(extension, 'dist/toolchain')));
  });

  describe('on a machine with no make or compiler', () => {
    const newClient = useDebugClients(
      () => new Worker(join(extension, 'dist/adapter-worker.js'), { env: bareMachine().env }),
    );
    let project: string;
    beforeEach(() => {
      project = scratchFolder();
      succeed(process.execPath, cli('new', project), bareMachine());
    });

    it('boots and debugs a new project under each policy', async () => {
      const kernels = new Set<string>();
      for (const schedFlag of ['DEFAULT', 'FCFS', 'SML', 'DML']) {
        const client = await newClient().launch({ tree: project, schedFlag });
        assert.match(client.output, /Using ready-made images/);
        await client.breakIn('scheduler');
        await client.start();
        const [top] = await client.stack();
        assert.deepEqual(
          [top.name, top.source?.path],
          ['scheduler', join(project, 'kernel/proc.c')],
        );
        kernels.add((await client.readMemory('0x80100000', 0x8000)).toString('hex'));
        await client.breakIn();
        await client.request('continue', { threadId: client.threadId });
        await client.shows('$');
      }
      assert.equal(kernels.size, 4);
    });

    it('meets an edit or a new source file with what to install', () => {
      const assertRefused = (file: string): void => {
        const { status, stderr } = attempt(process.execPath, cli('build', project), bareMachine());
        assert.equal(status, 3);
        assert.ok(stderr.includes(`your changes to ${file}.`), stderr);
        assert.ok(stderr.includes(hostAdvice()), stderr);
      };
      writeFileSync(join(project, 'kernel/mine.c'), 'int mine;\n');
      assertRefused('kernel/mine.c');
      rmSync(join(project, 'kernel/mine.c'));
      appendFileSync(join(project, 'kernel/proc.c'), 'int mine;\n');
      assertRefused('kernel/proc.c');
    });
  });

  it('with --target, carries a toolchain that builds', () => {
    const target = `${process.platform}-${process.arch}`;
    const folder = packageAndUnzip('--target', target);
    const manifest = readFileSync(join(folder, '../extension.vsixmanifest'), 'utf8');
    assert.ok(manifest.includes(`TargetPlatform="${target}"`));
    const tree = join(packageRoot(), 'test/build/fixtures/tiny');
    const out = scratchFolder();
    const build = ['build', tree, '--toolchain', 'portable', '--out', out];
    const env = { ...userEnvironment(), XV6_WORKBENCH_CACHE: scratchFolder() };
    succeed(process.execPath, [join(folder, 'dist/cli.js'), ...build], { env });
    assert.ok(readFileSync(join(out, 'kernel')).includes('clang version'));
  });
});
