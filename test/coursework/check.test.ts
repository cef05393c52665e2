import assert from 'node:assert/strict';
import { bundledTree, prepareSystem } from '../../src/build';
import { type CheckResult, CHECKS } from '../../src/coursework';
import { Lab } from '../../src/coursework/lab';
import { scheduleInput } from '../../src/recording/timed-input';
import { type Edit, edit } from '../support/tree-edits';
import { assertAllPass, check, describeMutant, WHOLE_CHECK_MS, withStatus } from './checking';
import { MISTAKES, treeWith } from './mutants';
import { BUILD_MISTAKES, DML_MISTAKES, RARER_MISTAKES } from './rarer-mutants';

describe('the solution checker', function () {
  this.timeout(WHOLE_CHECK_MS);

  it('passes the bundled system', () => assertAllPass(bundledTree()));

  // The others are in the slow suite.
  describe('on the first mutant', () => describeMutant(MISTAKES[0]));

  it('has a mutant for every check', () => {
    const mistakes = [
      ...MISTAKES.flat(),
      ...RARER_MISTAKES.flat(),
      ...BUILD_MISTAKES,
      ...DML_MISTAKES,
    ];
    const covered = new Set(mistakes.flatMap(({ fails }) => Object.keys(fails)));
    assert.deepEqual([...covered].sort(), CHECKS.map(({ id }) => id).sort());
  });

  it('names the moment of a failure, which a fresh boot with the same keys reaches', async () => {
    const tree = treeWith([
      edit('kernel/policy_fcfs.c', 'a->ctime < b->ctime', 'a->ctime > b->ctime'),
    ]);
    const [{ message, rerun, replay }] = await check(tree, ['fcfs.order']);
    assert.ok(rerun && replay?.stopAt);
    const lab = await Lab.powerOn(await prepareSystem({ tree, ...rerun }), { cpus: rerun.cpus });
    scheduleInput(lab.recording, replay.input);
    lab.machine.run({ position: replay.stopAt.position });

    const { position, pid, state, at } = lab.trace.log.changes.at(-1)!;
    assert.deepEqual([{ position, pid }, state], [replay.stopAt, 'running']);
    assert.ok(message.startsWith(`In tick ${Math.floor(at)}, pid ${pid} `), message);
  });

  describe('on a broken tree', () => {
    const inYield = (code: string): Edit =>
      edit('kernel/sysproc.c', 'int sys_yield(void) {', `$& ${code}`);
    const resultOf = (id: string): CheckResult => results.find((each) => each.id === id)!;
    let results: readonly CheckResult[];

    before(async () => {
      const tree = treeWith([
        edit('kernel/policy_fcfs.c', '#endif', 'int broken = ;\n#endif'),
        inYield('cli(); for (;;);'),
        edit('kernel/sysproc.c', '#include "proc.h"', '$&\n#include "x86.h"'),
        edit('kernel/sysproc.c', 'int sys_wait2(void) {', '$& panic("not yet");'),
        edit('kernel/syscall.h', 'SYS_history', 'SYS_recall'),
        edit('kernel/syscall.c', 'CALL(history),', ''),
        edit(
          'user/usys.S',
          'SYSCALL(history)',
          'SYSCALL(recall); .globl history; history = recall',
        ),
      ]);
      const ids = ['fcfs', 'history.copy', 'history.capacity', 'stats.wait2', 'default'];
      results = await check(tree, [...ids, 'sanity.usage']);
    });

    it('names the line at which a policy fails to build', () => {
      assert.match(resultOf('fcfs.order').message, /build failed: .*policy_fcfs\.c:\d+/);
    });

    it('names a missing system call', () => {
      assert.match(resultOf('history.copy').message, /no system call history/);
    });

    it('shows the stack of a panic', () => {
      const { message, details = '' } = resultOf('stats.wait2');
      assert.match(message, /panic: not yet/);
      assert.match(details, /at sys_wait2 \(sysproc\.c:\d+\)/);
    });

    it('says where a hang is, and how to run it again', () => {
      const { message, details = '', rerun } = resultOf('default.yield');
      assert.match(message, /"probe yields" had not ended after \d+ ticks/);
      assert.match(details, /at sys_yield/);
      assert.deepEqual([rerun?.schedFlag, rerun?.commands], ['DEFAULT', ['probe yields']]);
    });

    it('goes on with the rest', () => {
      assert.deepEqual(
        withStatus(results, 'pass').map(({ id }) => id),
        ['default.quantum', 'default.rotation', 'sanity.usage'],
      );
    });
  });
});
