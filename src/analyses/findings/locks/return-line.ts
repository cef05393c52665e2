/**
 * Finds the `return` by which a function left. Optimised code shares one epilogue among them all,
 * and gives it the line of any, so the lines that ran are weighed against the source.
 */

import { releasesLock } from '../../../guest';

export interface ReturnEvidence {
  /** The source file, from its line 1. */
  readonly text: string;
  /** The line on which the function took the lock. */
  readonly takenAt: number;
  /** The function's statements that ran after that, in order. */
  readonly ran: readonly number[];
  /** The line of the last branch among its instructions. */
  readonly lastBranch?: number;
}

const COMMENT_OR_LITERAL = /\/\/.*|\/\*[^]*?\*\/|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'/g;

/** The lines from one on, to the brace in the first column that ends its function. */
function restOfFunction(text: string, first: number): Map<number, string> {
  const lines = text.replace(COMMENT_OR_LITERAL, (it) => it.replace(/[^\n]/g, '')).split('\n');
  const rest = new Map<number, string>();
  for (let line = first; line <= lines.length; line++) {
    const code = lines[line - 1];
    if (code.trim() !== '') rest.set(line, code.trim());
    if (code.startsWith('}')) break;
  }
  return rest;
}

/** For a line that is one call: the function, and the lock that it is given or that it returns. */
function parseCall(code: string): { name?: string; lock?: string } {
  const [, result, name, argument] = /^(?:.*?(\w+)\s*=\s*)?(\w+)\s*\((.*)\)\s*;/.exec(code) ?? [];
  return name ? { name, lock: (result || argument).replace(/\s/g, '') } : {};
}

/** Undefined if the evidence does not single one out. The closing brace counts as a return. */
export function findReturnLine(evidence: ReturnEvidence): number | undefined {
  const { text, takenAt, ran, lastBranch = takenAt } = evidence;
  const rest = restOfFunction(text, takenAt);
  const lines = [...rest.keys()];
  const codeOf = (line: number | undefined): string => rest.get(line ?? 0) ?? '';
  const before = (line: number): number | undefined => lines[lines.indexOf(line) - 1];
  const taken = parseCall(codeOf(takenAt)).lock;
  const isReturn = (line: number): boolean => /\breturn\b/.test(codeOf(line));

  // Had it come by a return that directly follows the lock's release, the lock would be free.
  const followsRelease = (line: number): boolean => {
    const previous = before(line) ?? 0;
    const isConditional = /^(if|else)\b[^{;]*$/.test(codeOf(before(previous)));
    const { name = '', lock } = parseCall(codeOf(previous));
    return releasesLock(name) && lock === taken && !isConditional && !/^if/.test(codeOf(line));
  };
  const last = lines.at(-1) ?? takenAt;
  const canFallOff = codeOf(last) === '}' && !/^return\b/.test(codeOf(before(last)));
  const exits = lines.filter(
    (line) => (isReturn(line) || (line === last && canFallOff)) && !followsRelease(line),
  );

  const firstAfterBranch = exits.find((line) => line >= lastBranch);
  const seen = ran.findLast((line) => exits.includes(line) && line !== last);
  if (seen === undefined) {
    if (exits.length === 1) return exits[0];
    const latest = ran.findLast((line) => line !== last) ?? takenAt;
    const next = exits.find((line) => line >= latest);
    return next === lines[lines.indexOf(latest) + 1] || next === exits.at(-1) ? next : undefined;
  }
  if (firstAfterBranch === undefined || firstAfterBranch === seen) return seen;
  // The compiler merges returns that are alike. One that is reached by no statement was not the one.
  const wasReached =
    seen > lastBranch && ran.some((line) => line > firstAfterBranch && line < seen);
  const isOnlyWay = lines.every(
    (line) => line <= firstAfterBranch || line >= seen || /^}/.test(codeOf(line)),
  );
  const isAlike = codeOf(seen) === codeOf(firstAfterBranch);
  return isAlike && !wasReached && !(seen > lastBranch && isOnlyWay) ? firstAfterBranch : seen;
}
