import type { Macro } from '../macros';
import { type Token, tokenize } from './tokens';
import { EvaluationError } from './value';

/** Bounds macros that double at each level. */
const MAX_EXPANSIONS = 256;
const MAX_TOKENS = 10_000;

/** The arguments of the call whose `(` is at `open`, and the index of its `)`. */
function argumentsAt(tokens: readonly Token[], open: number): { values: Token[][]; close: number } {
  const values: Token[][] = [[]];
  for (let at = open + 1, depth = 0; at < tokens.length; at++) {
    const { text } = tokens[at];
    if (depth === 0 && text === ')') return { values: at === open + 1 ? [] : values, close: at };
    if (depth === 0 && text === ',') values.push([]);
    else values[values.length - 1].push(tokens[at]);
    depth += Number(text === '(') - Number(text === ')');
  }
  throw new EvaluationError('Expected ")" at the end.');
}

/** Splits a text into tokens, and does what the preprocessor would, but for `#` and `##`. */
export function expandMacros(
  source: string,
  wordBytes: number,
  find: (name: string) => Macro | undefined,
): Token[] {
  let expansions = 0;

  function expand(tokens: readonly Token[], within: readonly string[]): Token[] {
    const result: Token[] = [];
    for (let at = 0; at < tokens.length; at++) {
      const { kind, text } = tokens[at];
      const isMember = at > 0 && ['.', '->'].includes(tokens[at - 1].text);
      const macro = kind === 'name' && !isMember && !within.includes(text) ? find(text) : undefined;
      if (!macro) {
        result.push(tokens[at]);
        continue;
      }
      const { parameters, body } = macro;
      if (body === undefined) {
        throw new EvaluationError(`The macro ${text} is not known, since it depends on the build.`);
      }
      const call =
        parameters && tokens[at + 1]?.text === '(' ? argumentsAt(tokens, at + 1) : undefined;
      if (parameters?.length !== call?.values.length) {
        throw new EvaluationError(`The macro is used as ${text}(${parameters?.join(', ')}).`);
      }
      if (++expansions > MAX_EXPANSIONS)
        throw new EvaluationError('There are too many macros in this.');
      const values = call?.values.map((value) => expand(value, within)) ?? [];
      const replaced = tokenize(body, wordBytes).flatMap(
        (token) => values[parameters?.indexOf(token.text) ?? -1] ?? token,
      );
      if (result.length + replaced.length > MAX_TOKENS) {
        throw new EvaluationError(`The macro ${text} is too long.`);
      }
      result.push(...expand(replaced, [...within, text]));
      at = call?.close ?? at;
    }
    return result;
  }
  return expand(tokenize(source, wordBytes), []);
}
