/** Applies every mutant to xv6/, and builds nothing, so that a stale one shows within seconds. */

import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { useOlderIdioms } from '../support/older-idioms';
import { scratchFolder } from '../support/scratch';
import { type Edit, edit, editEverywhere, mutant, removeFile } from '../support/tree-edits';
import { FAIR_READINGS, MISTAKES, mistake, treeWith } from './mutants';
import {
  BUILD_MISTAKES,
  DML_MISTAKES,
  RARER_MISTAKES,
  SPECIAL_CASES,
  WITHOUT_THE_ASSIGNMENT,
} from './rarer-mutants';

describe('the mutants', () => {
  const shared = [...MISTAKES, ...RARER_MISTAKES, BUILD_MISTAKES];
  /** Each list holds the edits that a test makes to one tree. */
  const trees: Record<string, Edit[][]> = {
    'mistakes that share a tree': shared.map((group) => group.map((each) => each.edit)),
    'mistakes in DML': DML_MISTAKES.map((each) => [each.edit]),
    'fair readings': [Object.values(FAIR_READINGS)],
    'special cases': [...Object.values(SPECIAL_CASES), WITHOUT_THE_ASSIGNMENT].map((one) => [one]),
    'older idioms': [[useOlderIdioms]],
  };
  for (const [kind, lists] of Object.entries(trees)) {
    it(`still fit xv6/: ${kind}`, () => {
      const stale = lists.flatMap((edits) => {
        const tree = treeWith([]);
        return edits.flatMap((apply) => failureOf(apply, tree) ?? []);
      });
      if (stale.length > 0) assert.fail(stale.join('\n\n'));
    });
  }
});

function failureOf(apply: Edit, tree: string): string | undefined {
  try {
    apply(tree);
    return undefined;
  } catch (error) {
    return (error as Error).message;
  }
}

describe('a stale mutant', () => {
  let tree: string;
  beforeEach(() => {
    tree = scratchFolder();
    writeFileSync(join(tree, 'proc.c'), 'lock();\nrun();\nlock();\n');
  });
  const messageOf = (stale: Edit): string =>
    failureOf(mistake('nobody sleeps', {}, stale).edit, tree) ?? '';

  it('names itself, the file and the text that is gone, and says what to do', () => {
    assert.equal(
      messageOf(edit('proc.c', 'sleep();\n', '')),
      'The mutant "nobody sleeps" is stale: xv6/proc.c no longer has the text "sleep();\\n".\n' +
        "Search test/ for the mutant's name, and rewrite the edit so that it does the same to today's xv6/.",
    );
  });

  it('names the lines of a text that now matches twice', () => {
    assert.equal(
      messageOf(edit('proc.c', 'lock();', '')),
      'The mutant "nobody sleeps" is stale: xv6/proc.c now has the text "lock();" 2 times, on lines 1, 3.\n' +
        "Search test/ for the mutant's name, and add text from around the place that is meant, so that only that one matches.",
    );
    assert.match(messageOf(edit('proc.c', /^lock/m, '')), /a match for \/\^lock\/m 2 times/);
  });

  it('notices a file that is gone, a name that no file has, and an edit without effect', () => {
    assert.match(messageOf(edit('vm.c', 'a', 'b')), /"nobody sleeps".*there is no xv6\/vm\.c/);
    assert.match(messageOf(removeFile('vm.c')), /there is no xv6\/vm\.c/);
    assert.match(messageOf(editEverywhere(/nap/g, '')), /no source in xv6\/ has a match for \/nap/);
    assert.match(messageOf(edit('proc.c', 'run', '$&')), /changes nothing in xv6\/proc\.c/);
  });

  it('is not one whose text is there once, or whose pattern asks for every match', () => {
    mutant('sound', edit('proc.c', 'run()', 'walk()'), edit('proc.c', /lock/g, 'hold'))(tree);
    assert.equal(readFileSync(join(tree, 'proc.c'), 'utf8'), 'hold();\nwalk();\nhold();\n');
  });
});
