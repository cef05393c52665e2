import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { cli, Tree } from '../build/sandbox';
import { scratchFolder } from '../support/scratch';

function git(cwd: string, ...args: string[]): void {
  const identity = ['-c', 'user.name=Test', '-c', 'user.email=', '-c', 'commit.gpgsign=false'];
  execFileSync('git', [...identity, ...args], { cwd, stdio: 'pipe' });
}

describe('patch', function () {
  this.timeout(300_000);
  let folder: string;
  let given: Tree;
  let tree: Tree;
  let out: string;
  const patch = (...args: string[]): ReturnType<typeof cli> =>
    cli(['patch', tree.path, '--out', out, ...args]);

  beforeEach(() => {
    folder = scratchFolder();
    out = join(folder, 'ID1_ID2.patch');
    given = new Tree(join(folder, 'given'))
      .write('.gitignore', 'secret*\n')
      .write('old.txt', 'a\n');
    git(given.path, 'init');
    git(given.path, 'add', '.');
    git(given.path, 'commit', '-m', 'Start');
    git(folder, 'clone', 'given', 'my xv6');
    tree = new Tree(join(folder, 'my xv6'));
    tree.edit('main.c', 'defined(LOTTERY)', 'defined(SML) || defined(DML)');
  });

  it('holds all work and no build output, and leaves the repository as it was', () => {
    git(tree.path, 'commit', '-am', 'Add policies');
    tree.write('staged.h', '#define STAGED\n');
    git(tree.path, 'add', 'staged.h');
    tree.write('new é.h', '#define NEW\r\n').write('empty.h', '').write('logo.bin', '\0\0');
    tree.write('main.o', '\0').write('main.d', 'main.o: main.c\n').write('fs.img', 'disk');
    rmSync(tree.file('old.txt'));
    // git touches an object that it finds it already has.
    const snapshot = (): string[] =>
      tree.snapshot().map((entry) => entry.replace(/^(\.git\/objects\S*) [^]*/, '$1'));
    const before = snapshot();

    const { status, stdout, stderr } = patch();
    assert.equal(status, 0, stdout + stderr);
    assert.match(stdout, /applies to a clean origin, and all four policies build with no warnings/);
    assert.match(stdout, /Left out: logo\.bin \(binary\)/);
    assert.deepEqual(snapshot(), before);

    execFileSync('patch', ['-p1', '-i', out], { cwd: given.path });
    for (const name of ['main.c', 'staged.h', 'new é.h', 'empty.h']) {
      assert.equal(given.read(name), tree.read(name));
    }
    const unwanted = ['old.txt', 'main.o', 'main.d', 'fs.img'];
    assert.deepEqual(
      unwanted.filter((name) => existsSync(given.file(name))),
      [],
    );
  });

  it('replaces a file only with --force, and reports warnings at their place', () => {
    tree.extend('#ifdef SML\nstatic int idle;\n#endif');
    const older = 'diff --git a/older b/older\n';
    writeFileSync(out, older);
    const refused = patch();
    assert.deepEqual([refused.status, readFileSync(out, 'utf8')], [2, older]);
    assert.match(refused.stderr, /already exists.*--force/);

    const { status, stdout } = patch('--force');
    assert.equal(status, 0);
    assert.match(stdout, /^main\.c:\d+: warning: .*idle[^]*build with 1 warning\./m);
    assert.match(readFileSync(out, 'utf8'), /^\+static int idle;/m);
  });

  it('fails when the work needs a file that git ignores, and names it', () => {
    tree.write('secret.h', '').extend('#ifdef DML\n#include "secret.h"\n#endif');
    const { status, stdout } = patch();
    assert.equal(status, 3);
    assert.match(stdout, /Left out: secret\.h \(ignored by git\)/);
    assert.match(stdout, /do not hand it in yet\. DML: The build failed/);
  });

  it('says what to do without a base, a difference or a repository', () => {
    const refusal = (...args: string[]): string => {
      const { status, stderr } = patch(...args);
      assert.deepEqual([status, existsSync(out)], [2, false]);
      return stderr;
    };
    assert.match(refusal('--base', '--output=x'), /no commit "--output=x"/);
    git(tree.path, 'commit', '-am', 'Add policies');
    assert.match(refusal('--base', 'HEAD'), /Nothing differs from HEAD/);
    git(tree.path, 'remote', 'remove', 'origin');
    assert.match(refusal(), /no commit "origin".*--base/);
    rmSync(tree.file('.git'), { recursive: true });
    assert.match(refusal(), /not in a git repository/);
  });
});
