import type { Check } from '../check';
import { type Editing, editing, Key } from './editing';

/** With the prompt and `echo` it crosses column 80, and it still fits the stock shell's buffer. */
const LONG_WORD = 'abcdefghij'.repeat(8);

function editAcrossMargin(line: Editing): void {
  const [head, tail] = [LONG_WORD.slice(0, -15), LONG_WORD.slice(-15)];
  line.expect(`echo ${LONG_WORD}`, 'After typing past column 80', `echo ${LONG_WORD}|`);
  line.expect(Key.left.repeat(15), 'After ← back across column 80', `echo ${head}|${tail}`);
  line.expect('12', 'After typing before column 80', `echo ${head}12|${tail}`);
  line.expect(Key.backspace, 'After Backspace before column 80', `echo ${head}1|${tail}`);
  line.expect(Key.right.repeat(15), 'After → across column 80', `echo ${head}1${tail}|`);
  line.submit(`${head}1${tail}`);
}

export const CONSOLE_CHECKS: readonly Check[] = [
  {
    id: 'console.caret',
    title: '← and → move the caret within the line',
    judge: editing((line) => {
      line.expect(`echo abc${Key.left}${Key.left}`, 'After ← ←', 'echo a|bc');
      line.expect(Key.right, 'After ← ← →', 'echo ab|c');
      line.expect(Key.right.repeat(3), 'After → past the end', 'echo abc|');
      line.expect(Key.left.repeat(10), 'After ← past the start', '|echo abc');
    }),
  },
  {
    id: 'console.insert',
    title: 'Typing in the middle shifts the rest',
    judge: editing((line) => {
      line.expect(`echo ade${Key.left}${Key.left}bc`, 'After typing in the middle', 'echo abc|de');
      line.trial.type(Key.right.repeat(2));
      line.submit('abcde');
    }),
  },
  {
    id: 'console.backspace',
    title: 'Backspace in the middle shifts the rest',
    judge: editing((line) => {
      const keys = `echo abxycd${Key.left.repeat(2)}${Key.backspace.repeat(2)}`;
      line.expect(keys, 'After Backspace in the middle', 'echo ab|cd');
      line.trial.type(Key.right.repeat(2));
      line.submit('abcd');
    }),
  },
  {
    id: 'console.enter',
    title: 'Enter submits the whole line wherever the caret is',
    judge: editing((line) => {
      line.expect(`echo abcdef${Key.left.repeat(3)}`, 'After ← ← ←', 'echo abc|def');
      line.submit('abcdef');
    }),
  },
  {
    id: 'console.wrap',
    title: 'Editing works across column 80',
    needs: 'console.insert',
    judge: editing(editAcrossMargin),
  },
  {
    id: 'console.scroll',
    title: 'Editing works when the screen scrolls',
    needs: 'console.wrap',
    judge: editing((line) => {
      line.trial.probe('fill-screen');
      editAcrossMargin(line);
    }),
  },
];
