import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Repository } from '../../src/coursework/patch';
import { findDifference } from '../../src/coursework/patch/difference';
import { cli, Tree } from '../build/sandbox';
import { commitAs, gitAs } from '../support/git';
import { scratchFolder } from '../support/scratch';

const git = (cwd: string, ...args: string[]): string => gitAs('Student', cwd, ...args);

describe('patch', function () {
  this.timeout(300_000);
  let folder: string;
  let given: Tree;
  let tree: Tree;
  let out: string;
  let start: string;
  const patch = (...args: string[]): ReturnType<typeof cli> =>
    cli(['patch', tree.path, '--out', out, ...args]);

  beforeEach(() => {
    folder = scratchFolder();
    out = join(folder, 'ID1_ID2.patch');
    given = new Tree(join(folder, 'given'))
      .write('.gitignore', 'secret*\n')
      .write('old.txt', 'a\n')
      .edit('main.c', /FCFS/g, 'OLDEST');
    git(given.path, 'init');
    start = commitAs('Staff', given.path, 'Start');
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
    const date = git(tree.path, 'log', '-1', '--format=%as', start);
    assert.deepEqual(stdout.split('\n').slice(0, 6), [
      `Wrote ${out}, with 5 files changed since origin (${start}, ${date}, "Start"):`,
      '  empty.h (new, 0 lines)',
      '  main.c (+3 -3)',
      '  new é.h (new, 1 line)',
      '  old.txt (deleted, 1 line)',
      '  staged.h (new, 1 line)',
    ]);
    assert.doesNotMatch(stdout, /WARNING/);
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

  it('ends with a warning when work has been pushed to origin, and the way out works', () => {
    commitAs('Student', tree.path, 'Add policies');
    git(tree.path, 'push', 'origin', 'HEAD:pushed');
    git(tree.path, 'remote', 'set-head', 'origin', 'pushed');
    assert.match(patch().stderr, new RegExp(`Nothing differs from origin.*--base ${start}`));
    tree.write('late.h', '#define LATE\n');
    const warning = patch().stdout.split('\n\n')[1];
    assert.match(warning, /^WARNING.*\norigin already holds work \(FCFS, SML, DML\)/);

    const { stdout } = patch('--force', '--base', /--base (\w+)/.exec(warning)![1]);
    assert.match(stdout, /\n {2}late\.h .*\n {2}main\.c /);
    assert.doesNotMatch(stdout, /WARNING/);
  });

  const LINE_ENDS: Record<string, { settings?: string[]; attributes?: string }> = {
    'core.autocrlf=true': { settings: ['core.autocrlf=true', 'core.safecrlf=true'] },
    'core.eol=crlf': { settings: ['core.eol=crlf'], attributes: '* text' },
    'an attribute for CRLF': { attributes: '*.c text eol=crlf' },
    'an attribute against diffs': { attributes: '*.c -diff' },
    'an editor that writes CRLF': {},
  };
  for (const [name, { settings = [], attributes = '' }] of Object.entries(LINE_ENDS)) {
    it(`holds only the edited lines, and applies to a grader's clone, with ${name}`, async () => {
      commitAs('Staff', given.write('.gitattributes', attributes).path, 'Set attributes');
      const [mine, graders] = ['mine', 'graders'].map((each) => join(folder, each));
      git(folder, 'clone', ...settings.map((each) => `--config=${each}`), 'given', mine);
      git(folder, 'clone', 'given', graders);
      const lines = [...given.read('main.c').trimEnd().split('\n'), 'int mine;', ''];
      writeFileSync(join(mine, 'main.c'), lines.join('\r\n'));

      const repository = await Repository.of(mine);
      const difference = await findDifference(repository, 'origin', out, scratchFolder());
      assert.deepEqual(difference.files, [
        { path: 'main.c', change: 'edited', added: 1, removed: 0 },
      ]);
      for (const cwd of [graders, difference.checkout]) {
        execFileSync('patch', ['-p1'], { cwd, input: difference.patch });
        assert.deepEqual(readFileSync(join(cwd, 'main.c'), 'utf8').split(/\r?\n/), lines);
      }
    });
  }

  it('refuses to leave out code that was saved as UTF-16', () => {
    tree.write('screen.c', Buffer.from(`\ufeff${tree.read('screen.c')}`, 'utf16le'));
    const { status, stderr } = patch();
    assert.deepEqual([status, existsSync(out)], [2, false]);
    assert.match(stderr, /cannot hold screen\.c.*Save it as UTF-8/);
  });

  it('takes what the Makefile reaches outside its folder, and names the rest', async () => {
    const top = join(folder, 'course');
    const inner = new Tree(join(top, 'xv6')).edit('Makefile', /$/, '\nEXTRA = -I../include\n');
    inner.write('../include/shared.h', '').write('../notes.txt', '');
    git(top, 'init');
    commitAs('Staff', top, 'Start');
    inner.write('../include/shared.h', 'int shared;\n').write('../notes.txt', 'edited\n');
    const repository = await Repository.of(inner.path);
    const { files, leftOut } = await findDifference(repository, 'HEAD', out, scratchFolder());
    assert.deepEqual(
      [files.map(({ path }) => path), leftOut],
      [['include/shared.h'], ['notes.txt (outside the xv6 folder)']],
    );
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
