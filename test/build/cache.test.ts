import assert from 'node:assert/strict';
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { BuildCancelled, cleanTree, prepareSystem } from '../../src/build';
import { cacheSize, entriesIn, lockOf } from '../../src/build/cache/store';
import { bootTiny, CLI, failureOf, type Tree, useSandbox } from './sandbox';

const compiled = ({ steps }: { steps: string[] }): string[] =>
  steps.flatMap((step) => /^Compiling (.*)/.exec(step)?.[1] ?? []).sort();

async function until(condition: () => boolean): Promise<void> {
  for (let tries = 0; !condition(); tries++) {
    assert.ok(tries < 3000, `Gave up on ${String(condition)}`);
    await sleep(20);
  }
}

function isRunning(pid: number): boolean {
  try {
    process.kill(pid, 0);
    // Where nothing reaps orphans, a dead one stays as a zombie.
    return !existsSync(`/proc/${pid}`) || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

describe('the build cache', () => {
  const sandbox = useSandbox();

  it('runs nothing when nothing changed, and switches policy back at once', async () => {
    const tree = sandbox.tree();
    const first = await tree.build();
    assert.equal(await tree.boot({ schedFlag: 'FCFS' }), 'tiny 1 FCFS');
    const again = await tree.build({ schedFlag: 'DEFAULT' });
    assert.deepEqual([first.origin, again.origin, again.steps], ['make', 'cache', []]);
    assert.equal(bootTiny(again.bootImage), 'tiny 1 DEFAULT');

    await cleanTree(tree.path);
    assert.deepEqual(
      [readdirSync(join(sandbox.cache, 'work')), readdirSync(join(sandbox.cache, 'systems'))],
      [[], []],
    );
  });

  it('compiles only what an edit affects, whatever the timestamps and the Makefile say', async () => {
    const tree = sandbox.tree().edit('screen.c', 'static', 'static int unused;\nstatic');
    const first = await tree.build();

    tree.edit('main.c', '"tiny "', '"mini "');
    utimesSync(tree.file('main.c'), 0, 0);
    const second = await tree.build();
    assert.deepEqual(
      [compiled(second), bootTiny(second.bootImage)],
      [['main.c'], 'mini 1 DEFAULT'],
    );
    assert.deepEqual(
      second.diagnostics.map(({ file }) => file),
      [tree.file('screen.c')],
    );

    // The Makefile does not know that start.S includes this.
    const third = await tree.edit('config.h', '49', '50').build();
    assert.deepEqual([compiled(third), bootTiny(third.bootImage)], [['start.S'], 'mini 2 DEFAULT']);
    assert.equal(bootTiny(first.bootImage), 'tiny 1 DEFAULT');

    const twin = sandbox.tree('twin').edit('config.h', '49', '51');
    const fourth = await twin
      .write('main.c', tree.read('main.c'))
      .write('screen.c', tree.read('screen.c'))
      .build();
    assert.deepEqual(
      [compiled(fourth), bootTiny(fourth.bootImage)],
      [['start.S'], 'mini 3 DEFAULT'],
    );
  });

  it('notices new flags in the Makefile, a deleted file, and an edit that make overlooks', async () => {
    const tree = sandbox.tree();
    await tree.build();
    tree.edit('Makefile', '-D$(SCHEDFLAG)', '-DFCFS');
    tree.edit('Makefile', '.PRECIOUS', 'start.o:\n\t$(CC) -m32 -c start.S\n.PRECIOUS');
    assert.equal(await tree.boot(), 'tiny 1 FCFS');
    assert.equal(await tree.edit('config.h', '49', '50').boot(), 'tiny 2 FCFS');
    rmSync(tree.file('hello.c'));
    assert.match((await failureOf(tree.build())).message, /lists hello, but there is no hello\.c/);
  });

  it('builds a Makefile that works only one job at a time', async () => {
    const tree = sandbox
      .tree()
      .edit('Makefile', 'fs.img: mkfs README', 'fs.img: slow hasty mkfs README');
    tree.write(
      'Makefile',
      `${tree.read('Makefile')}slow:\n\tsleep 1; touch slow\nhasty:\n\tcp slow hasty\n`,
    );
    tree.edit('Makefile', 'xv6.img: ', 'xv6.img: fs.img ');
    assert.equal(await tree.boot(), 'tiny 1 DEFAULT');
  });

  describe('after a build that was cut short', () => {
    const gate = (): string => join(sandbox.folder, 'gate');

    /** Its build stops with half an object file written, for as long as the gate exists. */
    function stallingTree(): Tree {
      writeFileSync(gate(), '');
      const stall = `if [ -e ${gate()} ]; then echo half > $@; echo $$$$ > ${gate()}; exec sleep 100; fi`;
      const rule = `screen.o: screen.c\n\t${stall}\n\t$(CC) $(CFLAGS) -c $<\n.PRECIOUS`;
      return sandbox.tree().edit('Makefile', '.PRECIOUS', rule);
    }

    async function stalled(): Promise<number> {
      await until(() => readFileSync(gate(), 'utf8') !== '');
      return Number(readFileSync(gate(), 'utf8'));
    }

    async function assertRecovers(tree: Tree, sleeper: number): Promise<void> {
      await until(() => !isRunning(sleeper));
      rmSync(gate());
      assert.equal(await tree.boot(), 'tiny 1 DEFAULT');
    }

    it('recovers from cancelling, which leaves no process', async () => {
      const tree = stallingTree();
      const cancel = new AbortController();
      const build = prepareSystem({ tree: tree.path }, { signal: cancel.signal });
      const sleeper = await stalled();
      cancel.abort();
      await assert.rejects(build, BuildCancelled);
      await assertRecovers(tree, sleeper);
    });

    it('keeps nothing of a suspended build once another has taken over', async () => {
      const tree = stallingTree();
      const child = spawn(process.execPath, [CLI, 'build', tree.path], { stdio: 'ignore' });
      const sleeper = await stalled();
      try {
        child.kill('SIGSTOP');
        const [lock] = entriesIn('work').map(lockOf);
        utimesSync(join(lock, readdirSync(lock)[0]), 0, 0);
        rmSync(gate());
        assert.equal(await tree.edit('config.h', '49', '50').boot(), 'tiny 2 DEFAULT');
      } finally {
        process.kill(sleeper);
        child.kill('SIGCONT');
      }
      assert.equal((await once(child, 'exit'))[0], 2);
      assert.equal(await tree.edit('config.h', '50', '49').boot(), 'tiny 1 DEFAULT');
    });

    for (const [signal, status] of [
      ['SIGKILL', null],
      ['SIGINT', 130],
    ] as const) {
      it(`recovers from ${signal}, which leaves no process`, async () => {
        const tree = stallingTree();
        const child = spawn(process.execPath, [CLI, 'build', tree.path], { stdio: 'ignore' });
        const sleeper = await stalled();
        child.kill(signal);
        assert.equal((await once(child, 'exit'))[0], status);
        await assertRecovers(tree, sleeper);
      });
    }
  });

  it('lets builds of one tree run at once, in this process and in others', async () => {
    const tree = sandbox.tree();
    const other = (): ChildProcess =>
      spawn(process.execPath, [CLI, 'build', tree.path], { stdio: 'ignore' });
    const exits = [once(other(), 'exit'), once(other(), 'exit')];
    const systems = await Promise.all([
      tree.build(),
      tree.build(),
      tree.build({ schedFlag: 'FCFS' }),
    ]);
    assert.deepEqual(await Promise.all(exits), [
      [0, null],
      [0, null],
    ]);
    assert.deepEqual(
      systems.map(({ bootImage }) => bootTiny(bootImage)),
      ['tiny 1 DEFAULT', 'tiny 1 DEFAULT', 'tiny 1 FCFS'],
    );
    assert.ok(systems[0].origin === 'cache' || systems[1].origin === 'cache');
  });

  it('stays within its limit by dropping the oldest, and rebuilds what was damaged', async () => {
    const tree = sandbox.tree();
    const oldest = await tree.build();
    const limit = cacheSize() + 10_000;
    process.env.XV6_WORKBENCH_CACHE_MB = String(limit / 2 ** 20);
    const newest = await tree.edit('config.h', '49', '50').build();
    assert.ok(cacheSize() <= limit && !existsSync(oldest.bootImage));

    rmSync(newest.kernelElf ?? '');
    assert.ok(existsSync((await tree.build()).kernelElf ?? ''));
  });
});
