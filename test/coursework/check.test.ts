import assert from 'node:assert/strict';
import { bundledTree } from '../../src/build';
import { type CheckResult, CHECKS, checkTrees } from '../../src/coursework';
import { type Edit, edit, FAIR_READINGS, type Mistake, MISTAKES, treeWith } from './mutants';

const WHOLE_CHECK_MS = 900_000;
/** A tree for each mistake and reading takes five times as long, so that is done on request. */
const ONE_BY_ONE = Boolean(process.env.XV6_ONE_BY_ONE);

async function check(tree: string, only?: string[]): Promise<readonly CheckResult[]> {
  return (await checkTrees({ paths: [tree], only }))[0].checks;
}

const withStatus = (results: readonly CheckResult[], wanted: string): CheckResult[] =>
  results.filter(({ status }) => status === wanted);

async function assertAllPass(tree: string): Promise<void> {
  const results = await check(tree);
  const others = results.filter(({ status }) => status !== 'pass');
  assert.deepEqual(
    others.map(({ id, message }) => `${id}: ${message}`),
    [],
  );
  assert.equal(results.length, CHECKS.length);
}

/** All checks are made once, on a tree that has all of these mistakes. */
function describeMutant(mistakes: readonly Mistake[]): void {
  let failures: CheckResult[];
  before(async () => {
    failures = withStatus(await check(treeWith(mistakes.flatMap(({ edits }) => edits))), 'fail');
  });
  for (const { name, fails } of mistakes) {
    it(`fails ${Object.keys(fails).join(', ')} when ${name}`, () => {
      for (const [id, message] of Object.entries(fails)) {
        assert.match(failures.find((each) => each.id === id)?.message ?? '', message, id);
      }
    });
  }
  it('fails nothing else', () => {
    const unrelated = failures.filter(({ id }) => !mistakes.some(({ fails }) => id in fails));
    assert.deepEqual(
      unrelated.map(({ id, message }) => `${id}: ${message}`),
      [],
    );
  });
}

describe('the solution checker', function () {
  this.timeout(WHOLE_CHECK_MS);

  it('passes the bundled system', () => assertAllPass(bundledTree()));

  const readings = Object.keys(FAIR_READINGS);
  for (const names of ONE_BY_ONE ? readings.map((name) => [name]) : [readings]) {
    it(`passes ${ONE_BY_ONE ? names[0] : 'a tree that reads the assignment otherwise'}`, () =>
      assertAllPass(treeWith(names.flatMap((name) => FAIR_READINGS[name]))));
  }

  const mutants = ONE_BY_ONE ? MISTAKES.flat().map((one) => [one]) : MISTAKES;
  mutants.forEach((mistakes, index) => {
    describe(`on mutant ${index + 1}`, () => describeMutant(mistakes));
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
