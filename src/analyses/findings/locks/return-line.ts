/**
 * Finds the `return` by which a function left. Optimised code shares one ending among several, and
 * gives it the line of any, so the lines that seem to have run are weighed against the source.
 */

import { releasesLock } from '../../../guest';

interface ReturnEvidence {
  /** The whole source file. */
  readonly text: string;
  /** The line on which the function took the lock. */
  readonly takenAt: number;
  /** The lines of the function's statements that ran after that, in order. */
  readonly ran: readonly number[];
  /** The line of the last branch among its instructions. */
  readonly lastBranch?: number;
  /** What it returned, if that is known. */
  readonly result?: number;
}

interface CodeLine {
  readonly line: number;
  readonly code: string;
}

const COMMENT_OR_LITERAL = /\/\/.*|\/\*[^]*?\*\/|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'/g;
const RETURN = /\breturn\b/;
const SIMPLE_STATEMENT = /^(?!(if|else|for|while|case|default)\b|\w+:)[^{}]*;$/;
const CONDITION_ALONE = /^(}\s*)?(if|else|for|while)\b.*(?<![;{}])$/;

/** The lines with code from one on, to the brace in the first column that ends its function. */
function restOfFunction(text: string, first: number): CodeLine[] {
  const all = text.replace(COMMENT_OR_LITERAL, (it) => it.replace(/[^\n]/g, '')).split('\n');
  const end = all.findIndex((code, index) => index >= first && code.startsWith('}'));
  return all
    .map((code, index) => ({ line: index + 1, code: code.trim() }))
    .slice(first - 1, end + 1)
    .filter(({ code }) => code !== '');
}

/** For a line that is one call: the function, and the lock that it is given or that it returns. */
function parseCall(code: string): { name?: string; lock?: string } {
  const [, result, name, argument] = /^(?:.*?(\w+)\s*=\s*)?(\w+)\s*\((.*)\)\s*;/.exec(code) ?? [];
  return name ? { name, lock: (result || argument).replace(/\s/g, '') } : {};
}

/** Whether a line cannot be reached but through the release of the lock that the first line took. */
function followsRelease(lines: readonly CodeLine[], index: number): boolean {
  if (lines[index].code !== '}' && !SIMPLE_STATEMENT.test(lines[index].code)) return false;
  for (let at = index - 1; at > 0 && SIMPLE_STATEMENT.test(lines[at].code); at--) {
    const { name = '', lock } = parseCall(lines[at].code);
    const isRelease = releasesLock(name) && lock === parseCall(lines[0].code).lock;
    if (isRelease && !CONDITION_ALONE.test(lines[at - 1].code)) return true;
  }
  return false;
}

/** The ways out that the lock's being held, and the result, leave open. */
function possibleExits(lines: readonly CodeLine[], result: number | undefined): CodeLine[] {
  const fallsOff =
    !/^return\b/.test(lines.at(-2)?.code ?? '') || CONDITION_ALONE.test(lines.at(-3)?.code ?? '');
  return lines.filter(({ code }, index) => {
    const isExit = index === lines.length - 1 ? fallsOff : RETURN.test(code);
    const literal = /\breturn\s+(-?\d+)\s*;/.exec(code)?.[1];
    const isOtherResult =
      literal !== undefined && result !== undefined && Number(literal) !== result;
    return isExit && !isOtherResult && !followsRelease(lines, index);
  });
}

/** Undefined if the evidence does not single one out. The closing brace counts as a return. */
export function findReturnLine(evidence: ReturnEvidence): number | undefined {
  const { text, takenAt, lastBranch = takenAt, result } = evidence;
  const lines = restOfFunction(text, takenAt);
  const exits = possibleExits(lines, result);
  if (exits.length <= 1) return exits.at(0)?.line;

  // The closing brace runs on every way out, and a return that is ruled out did not really run.
  const ran = evidence.ran
    .flatMap((line) => lines.slice(0, -1).find((each) => each.line === line) ?? [])
    .filter((each) => exits.includes(each) || !RETURN.test(each.code));
  const seen = ran.findLast((each) => exits.includes(each));
  const onlyLeadsTo = (from: CodeLine, to: CodeLine, by: RegExp): boolean =>
    lines.every(({ line, code }) => line <= from.line || line >= to.line || by.test(code));
  if (!seen) {
    const latest = ran.at(-1) ?? lines[0];
    const next = exits.find(({ line }) => line >= latest.line);
    const isCertain =
      next && (next === exits.at(-1) || onlyLeadsTo(latest, next, SIMPLE_STATEMENT));
    return isCertain ? next.line : undefined;
  }

  // Returns that are alike get merged. The first after the last branch is then the one, unless the
  // function is known to have got past it.
  const first = exits.find(({ line }) => line >= lastBranch) ?? seen;
  const gotPast =
    seen.line > first.line &&
    (ran.some(({ line }) => line > first.line && line < seen.line) ||
      onlyLeadsTo(first, seen, /^}/));
  return (first.code === seen.code && !gotPast ? first : seen).line;
}
