import assert from 'node:assert/strict';
import { describeTree } from '../../src/build';
import { useSandbox } from './sandbox';

describe('a number as the default of SCHEDFLAG', () => {
  const sandbox = useSandbox();
  const TESTS = '#if SCHEDFLAG == FCFS\n#elif SCHEDFLAG == SML\n#endif';

  function read(rules: string, code: string): string {
    const makefile = `fs.img:\nCFLAGS = -DSCHEDFLAG=$(SCHEDFLAG)\n${rules}`;
    const tree = sandbox.tree().write('Makefile', makefile).write('main.c', code);
    const { policies, defaultPolicy } = describeTree(tree.path);
    return `${defaultPolicy} of ${policies.join(' ')}`;
  }

  it('is the policy that has that number', () => {
    for (const [rules, code] of [
      ['SCHEDFLAG := 0', '#define DEFAULT 0\n#define FCFS 1\n#define SML 2'],
      ['SCHEDFLAG := 0', '#define DEFAULT (0)\n// #define FCFS 0\n#if SCHEDFLAG == 0'],
      ['SCHEDFLAG ?= 1', 'enum policy { DEFAULT = 1, FCFS, SML };'],
      ['SCHEDFLAG = 7\nCFLAGS += -DDEFAULT=7', ''],
    ]) {
      assert.equal(read(rules, `${code}\n${TESTS}`), 'DEFAULT of DEFAULT FCFS SML', code);
    }
    assert.equal(read('SCHEDFLAG := 1', `enum { DEFAULT, FCFS };\n${TESTS}`).split(' ')[0], 'FCFS');
  });

  it('stays a number where it has no name, or make compares it', () => {
    assert.equal(read('SCHEDFLAG := 0', TESTS), '0 of FCFS SML 0');
    assert.equal(read('SCHEDFLAG := 1\nifeq ($(SCHEDFLAG),1)', '#define FCFS 1'), '1 of 1');
  });
});
