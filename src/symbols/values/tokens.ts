import {
  CHAR,
  DOUBLE,
  INT,
  LONG_LONG,
  UNSIGNED,
  UNSIGNED_LONG_LONG,
  type IntegerType,
} from '../types';
import { constantOf, EvaluationError, type Value } from './value';

export const MAX_EXPRESSION_LENGTH = 4096;

export interface Token {
  readonly kind: 'name' | 'literal' | 'string' | 'operator' | 'end';
  readonly text: string;
  readonly value?: Value;
}

const TOKEN = new RegExp(
  [
    String.raw`(?<name>[A-Za-z_$][\w$]*)`,
    String.raw`(?<float>(?:\d+\.\d*|\.\d+)(?:[eE][-+]?\d+)?|\d+[eE][-+]?\d+)[fFlL]?`,
    String.raw`(?<integer>\d\w*)`,
    String.raw`'(?<character>(?:[^'\\]|\\.)+)'`,
    String.raw`"(?<string>(?:[^"\\]|\\.)*)"`,
    String.raw`->|<<=?|>>=?|&&|\|\||\+\+|--|[-+*/%&|^<>=!]=?|[~?:.,@()[\]]`,
  ].join('|'),
  'y',
);
const ESCAPES: Partial<Record<string, number>> = {
  a: 7,
  b: 8,
  t: 9,
  n: 10,
  v: 11,
  f: 12,
  r: 13,
  e: 27,
};

function unescape(text: string): number[] {
  return [...text.matchAll(/\\([0-7]{1,3})|\\x([\da-fA-F]{1,2})|\\(.)|[^\\]+/g)].flatMap(
    ([plain, octal, hexadecimal, letter]) => {
      if (octal) return [parseInt(octal, 8)];
      if (hexadecimal) return [parseInt(hexadecimal, 16)];
      return letter ? [ESCAPES[letter] ?? letter.charCodeAt(0)] : [...Buffer.from(plain)];
    },
  );
}

/** An integer has the first type that holds it, among those that its base and suffix allow. */
function integerLiteral(text: string, wordBytes: number): Value {
  const [, digits, suffix] = /^(0x[\da-f]+|0b[01]+|0[0-7]*|[1-9]\d*)(u?l{0,2}|l{1,2}u)$/.exec(
    text.toLowerCase(),
  ) ?? [''];
  if (!digits) throw new EvaluationError(`"${text}" is not a number.`);
  const number = BigInt(digits.replace(/^0(?=\d)/, '0o'));
  const leastSize = suffix.includes('ll') ? LONG_LONG.size : suffix.includes('l') ? wordBytes : 0;
  const fits = ({ size, signed }: IntegerType): boolean =>
    number < 1n << BigInt(8 * size - (signed ? 1 : 0)) &&
    !(signed && suffix.includes('u')) &&
    size >= leastSize &&
    (signed || size === 8 || suffix.includes('u') || digits.startsWith('0'));
  const type = [INT, UNSIGNED, LONG_LONG, UNSIGNED_LONG_LONG].find(fits);
  if (!type) throw new EvaluationError(`${text} does not fit in 64 bits.`);
  return constantOf(type, number);
}

function tokenOf(match: RegExpExecArray, wordBytes: number): Token {
  const [text] = match;
  const groups: Partial<Record<string, string>> = match.groups ?? {};
  const { name, float, integer, character, string } = groups;
  if (name) return { kind: 'name', text };
  if (float) return { kind: 'literal', text, value: constantOf(DOUBLE, Number(float)) };
  if (integer) return { kind: 'literal', text, value: integerLiteral(integer, wordBytes) };
  if (character) {
    const codes = unescape(character);
    if (codes.length !== 1) throw new EvaluationError(`${text} is not one character.`);
    return { kind: 'literal', text, value: constantOf(CHAR, codes[0]) };
  }
  if (string === undefined) return { kind: 'operator', text };
  const bytes = Uint8Array.from([...unescape(string), 0]);
  const type = { kind: 'array', element: CHAR, length: bytes.length } as const;
  return { kind: 'string', text, value: { type, location: { kind: 'constant', bytes } } };
}

/** `wordBytes` is the size of a `long`. */
export function tokenize(source: string, wordBytes: number): Token[] {
  if (source.length > MAX_EXPRESSION_LENGTH) {
    throw new EvaluationError(
      `An expression may have at most ${MAX_EXPRESSION_LENGTH} characters.`,
    );
  }
  const tokens: Token[] = [];
  for (let rest = source.trim(); rest !== ''; rest = rest.slice(TOKEN.lastIndex).trimStart()) {
    TOKEN.lastIndex = 0;
    const match = TOKEN.exec(rest);
    if (!match)
      throw new EvaluationError(`Cannot make sense of ${JSON.stringify(rest.slice(0, 20))}.`);
    tokens.push(tokenOf(match, wordBytes));
  }
  return tokens;
}
