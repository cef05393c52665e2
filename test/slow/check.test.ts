import assert from 'node:assert/strict';
import { join } from 'node:path';
import { checkTrees } from '../../src/coursework';
import {
  assertAllPass,
  check,
  describeMutant,
  WHOLE_CHECK_MS,
  withStatus,
} from '../coursework/checking';
import { FAIR_READINGS, MISTAKES, treeWith } from '../coursework/mutants';
import {
  BUILD_MISTAKES,
  DML_MISTAKES,
  RARER_MISTAKES,
  SPECIAL_CASES,
  WITHOUT_THE_ASSIGNMENT,
} from '../coursework/rarer-mutants';
import { useOlderIdioms } from '../support/older-idioms';
import { copyBundledTree, scratchFolder } from '../support/scratch';

/** A tree for each mistake and reading takes five times as long, so that is done on request. */
const ONE_BY_ONE = Boolean(process.env.XV6_ONE_BY_ONE);

describe('the solution checker, at length', function () {
  this.timeout(WHOLE_CHECK_MS);

  const readings = Object.keys(FAIR_READINGS) as (keyof typeof FAIR_READINGS)[];
  for (const names of ONE_BY_ONE ? readings.map((name) => [name]) : [readings]) {
    it(`passes ${ONE_BY_ONE ? names[0] : 'a tree that reads the assignment otherwise'}`, () =>
      assertAllPass(treeWith(names.map((name) => FAIR_READINGS[name]))));
  }

  const mutants = ONE_BY_ONE ? MISTAKES.flat().map((one) => [one]) : MISTAKES.slice(1);
  mutants.forEach((mistakes, index) => {
    describe(`on further mutant ${index + 1}`, () => describeMutant(mistakes));
  });

  it('passes a flat kernel with %gs variables, built with -O2', () =>
    assertAllPass(treeWith([useOlderIdioms])));

  it('passes a DML that lets a process in as soon as it wakes', () => {
    return assertAllPass(
      treeWith([SPECIAL_CASES['a DML that lets a process in as soon as it wakes']]),
      ['dml'],
    );
  });

  it('passes nothing in a tree that has none of the assignment', async () => {
    const results = await check(treeWith([WITHOUT_THE_ASSIGNMENT]));
    assert.deepEqual(withStatus(results, 'pass'), []);
    assert.match(results.find(({ id }) => id === 'sml.rotation')!.message, /has no SML/);
  });

  it('gives up on a sanity that yields a million times', async () => {
    const tree = treeWith([SPECIAL_CASES['a sanity that yields a million times']]);
    const [kinds, report] = await check(tree, ['sanity.kinds', 'sanity.report']);
    assert.deepEqual([kinds.status, report.status], ['fail', 'skip']);
    assert.match(kinds.message, /had not ended after 60,000 changes of state/);
  });

  it('does not take lines printed at the start for the ends of SMLsanity', async () => {
    const tree = treeWith([SPECIAL_CASES['an SMLsanity that prints its lines at the start']]);
    assert.equal((await check(tree, ['sanity.sml']))[0].status, 'skip');
  });

  describe('where the fault is its own', () => {
    const cases = [
      ['a prompt that it does not know', /prompt seems to be "xv6> ".*--prompt/],
      ['a process table that it cannot read', /scheduling cannot be followed/],
      ['call numbers that are no macros', /probe does not build/],
      ['a kernel that runs only programs that it knows', /not the checker's probe/],
    ] as const;
    for (const [name, reason] of cases) {
      it(`gives no mark for ${name}`, async () => {
        const [report] = await checkTrees({
          paths: [treeWith([SPECIAL_CASES[name]])],
          only: ['stats.wait2'],
        });
        assert.match(report.ungradable ?? '', reason);
        assert.equal(report.checks[0].status, 'skip');
      });
    }

    it('gives no mark to a folder with two trees', async () => {
      const folder = scratchFolder();
      for (const name of ['old', 'new']) copyBundledTree(join(folder, name));
      const [report] = await checkTrees({ paths: [folder] });
      assert.match(report.ungradable ?? '', /several xv6 trees/);
    });
  });

  RARER_MISTAKES.forEach((mistakes, index) => {
    describe(`on rarer mutant ${index + 1}`, () => describeMutant(mistakes));
  });
  describe('on policies that are not there', () => describeMutant(BUILD_MISTAKES, ['build']));
  DML_MISTAKES.forEach((mistake, index) => {
    describe(`on DML mutant ${index + 1}`, () => describeMutant([mistake], ['dml']));
  });
});
