import assert from 'node:assert/strict';
import { appendFileSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { createProject } from '../../src/build';
import { Repository } from '../../src/coursework/patch';
import { commitAs, gitAs } from '../support/git';
import { scratchFolder } from '../support/scratch';

describe("a patch's base", () => {
  let folder: string;
  let remote: string;
  let handedOut: string;

  function commit(user: string, cwd: string, file: string, text: string): string {
    appendFileSync(join(cwd, file), `${text}\n`);
    return commitAs(user, cwd, `Change ${file}`);
  }

  function clone(...options: string[]): string {
    const path = join(scratchFolder(), 'clone');
    gitAs('Student', folder, 'clone', ...options, `file://${remote}`, path);
    return path;
  }

  async function baseOf(tree: string, name?: string): Promise<(string | undefined)[]> {
    const { commit, doubt, likely } = await (await Repository.of(tree)).base(name);
    return [commit.shortHash, doubt, likely?.shortHash];
  }

  beforeEach(() => {
    folder = scratchFolder();
    remote = join(folder, 'remote');
    mkdirSync(remote);
    gitAs('Staff', remote, 'init');
    commit('Staff', remote, 'README', 'A course');
    commit('Staff', remote, 'Makefile', 'xv6.img:');
    handedOut = commit('Staff', remote, 'proc.c', 'void scheduler(void);');
  });

  it("is origin, with no doubt, in a clone of the course's repository", async () => {
    const tree = clone();
    commit('Student', tree, 'proc.c', '#ifdef FCFS');
    assert.deepEqual(await baseOf(tree), [handedOut, undefined, undefined]);
  });

  it("is doubted in a clone of the student's own remote, back to the team's first commit", async () => {
    commit('Partner', remote, 'console.c', 'int caret;');
    commit('Student', remote, 'proc.c', '#if defined(SCHED_FCFS) || defined(SCHED_SML)');
    const pushed = commit('Partner', remote, 'sanity.c', 'int main;');
    const tree = clone();
    const doubt = 'already holds work (FCFS, SML, sanity.c), which the patch leaves out.';
    assert.deepEqual(await baseOf(tree), [pushed, `origin ${doubt}`, handedOut]);
    assert.deepEqual(await baseOf(tree, 'HEAD'), [pushed, `HEAD ${doubt}`, handedOut]);
    assert.deepEqual(await baseOf(tree, handedOut), [handedOut, undefined, undefined]);
    assert.deepEqual(await baseOf(clone('--depth=1')), [pushed, `origin ${doubt}`, undefined]);
  });

  it("is doubted for the student's own commits, whatever they hold, unless it was named", async () => {
    const pushed = commit('Student', remote, 'vm.c', 'int copy_on_write;');
    const tree = clone('--config=user.name=Student');
    assert.deepEqual(await baseOf(tree), [
      pushed,
      'origin already holds 1 commit that you seem to have made, which the patch leaves out.',
      handedOut,
    ]);
    assert.deepEqual(await baseOf(tree, pushed), [pushed, undefined, undefined]);
  });

  it('is not doubted when the student only committed what was handed out', async () => {
    const tree = join(folder, 'unzipped');
    mkdirSync(tree);
    gitAs('Student', tree, 'init');
    const empty = commit('Student', tree, 'README', 'Mine');
    const imported = commit('Student', tree, 'Makefile', 'xv6.img:');
    commit('Student', tree, 'proc.c', 'int wait2;');
    await assert.rejects(baseOf(tree), new RegExp(`no commit "origin".*--base ${imported}`));
    gitAs('Student', tree, 'update-ref', 'refs/remotes/origin/main', imported);
    assert.deepEqual(await baseOf(tree), [imported, undefined, undefined]);
    assert.deepEqual(await baseOf(tree, empty), [
      empty,
      `${empty} has no xv6 in it, so the patch would add every file.`,
      imported,
    ]);
  });

  it('is doubted when the patch would undo commits that were fetched but not merged', async () => {
    const tree = clone();
    const newer = commit('Staff', remote, 'proc.c', 'int mended;');
    gitAs('Student', tree, 'fetch');
    const [hash, doubt, likely] = await baseOf(tree);
    assert.deepEqual([hash, likely], [newer, handedOut]);
    assert.match(doubt!, /origin has 1 commit that your branch lacks, which the patch would undo/);
  });

  it('stays the first commit of a new project that is pushed and pruned', async () => {
    const tree = (await createProject(join(folder, 'project'))).folder;
    const first = gitAs('Student', tree, 'rev-parse', '--short', 'HEAD');
    assert.deepEqual(await baseOf(tree), [first, undefined, undefined]);

    const pushed = commit('Student', tree, 'README', 'My work');
    remote = join(folder, 'mine.git');
    gitAs('Student', folder, 'init', '--bare', '--initial-branch=main', remote);
    gitAs('Student', tree, 'remote', 'add', 'origin', remote);
    gitAs('Student', tree, 'push', 'origin', 'HEAD:main');
    gitAs('Student', tree, 'fetch', '--prune');
    assert.deepEqual(await baseOf(tree), [first, undefined, undefined]);
    assert.deepEqual(await baseOf(clone()), [
      pushed,
      'origin already holds 1 commit made since the project began, which the patch leaves out.',
      first,
    ]);
  });
});
