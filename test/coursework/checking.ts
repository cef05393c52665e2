import assert from 'node:assert/strict';
import { type CheckResult, checkTrees, selectChecks } from '../../src/coursework';
import { type Mistake, treeWith } from './mutants';

export const WHOLE_CHECK_MS = 900_000;

export async function check(tree: string, only?: string[]): Promise<readonly CheckResult[]> {
  const [{ checks, ungradable }] = await checkTrees({ paths: [tree], only });
  assert.equal(ungradable, undefined);
  return checks;
}

export const withStatus = (results: readonly CheckResult[], wanted: string): CheckResult[] =>
  results.filter(({ status }) => status === wanted);

const described = (results: readonly CheckResult[]): string[] =>
  results.map(({ id, message }) => `${id}: ${message}`);

export async function assertAllPass(tree: string, only?: string[]): Promise<void> {
  const results = await check(tree, only);
  assert.deepEqual(described(results.filter(({ status }) => status !== 'pass')), []);
  assert.equal(results.length, selectChecks(only).length);
}

/** The checks are made once, on a tree that has all of these mistakes. */
export function describeMutant(mistakes: readonly Mistake[], only?: string[]): void {
  let results: readonly CheckResult[];
  before(async () => {
    results = await check(treeWith(mistakes.map(({ edit }) => edit)), only);
  });
  for (const { name, fails } of mistakes) {
    it(`objects in ${Object.keys(fails).join(', ')} when ${name}`, () => {
      for (const [id, expected] of Object.entries(fails)) {
        const { status, message, advice } = results.find((each) => each.id === id)!;
        assert.match(message, expected, `${id}: ${message}`);
        assert.equal(status, advice ? 'skip' : 'fail', id);
      }
    });
  }
  it('fails nothing else', () => {
    const isExpected = ({ id }: CheckResult): boolean => mistakes.some(({ fails }) => id in fails);
    assert.deepEqual(
      described(withStatus(results, 'fail').filter((each) => !isExpected(each))),
      [],
    );
  });
}
