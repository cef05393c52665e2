import { count, csvCell, escapeMarkup as text, printable } from '../text';
import type { CheckResult } from './check';
import type { TreeReport } from './check-trees';

const MARKS = { pass: 'pass', fail: 'FAIL', skip: 'skip' } as const;

function countOf(checks: readonly CheckResult[], wanted: CheckResult['status']): number {
  return checks.filter(({ status }) => status === wanted).length;
}

export function summarise(checks: readonly CheckResult[]): string {
  const skipped = countOf(checks, 'skip');
  const outcome = `${countOf(checks, 'pass')} of ${count(checks.length, 'check')} passed`;
  return `${outcome}, ${countOf(checks, 'fail')} failed${skipped ? `, ${skipped} skipped` : ''}`;
}

/** `brief` leaves out what passed. */
export function treeAsText({ path, checks }: TreeReport, brief: boolean): string {
  const width = Math.max(...checks.map(({ id }) => id.length));
  const explained = new Map<string, string>();
  const lines = checks.flatMap(({ id, title, status, message, details = '', rerun }) => {
    const heading = `  ${MARKS[status]}  ${id.padEnd(width)}  ${title}`;
    if (status === 'pass') return brief ? [] : [heading];
    // One failed build is the cause of many failures.
    const earlier = rerun?.commands.length ? undefined : explained.get(message);
    if (!earlier) explained.set(message, id);
    const stack = brief ? '' : details.replace(/\s*The console ended with:[^]*/, '');
    const reason = earlier && status === 'fail' ? `See ${earlier}.` : `${message}\n${stack}`;
    return [heading, reason.trimEnd().replace(/^/gm, ' '.repeat(10))];
  });
  return printable([path, ...lines, `${summarise(checks)}.`, ''].join('\n'));
}

export function checksAsJson(trees: readonly TreeReport[]): string {
  return `${JSON.stringify({ trees }, null, 2)}\n`;
}

function tallies(checks: readonly CheckResult[]): string {
  const [failures, skipped] = [countOf(checks, 'fail'), countOf(checks, 'skip')];
  return `tests="${checks.length}" failures="${failures}" errors="0" skipped="${skipped}"`;
}

export function checksAsJUnit(trees: readonly TreeReport[]): string {
  const suites = trees.map(({ path, checks }) => {
    const cases = checks.map(({ id, title, status, message, details = '' }) => {
      const explanation = text([title, message, details].join('\n').trimEnd());
      const inner = {
        pass: '',
        fail: `<failure message="${text(message)}">${explanation}</failure>`,
        skip: `<skipped message="${text(message)}"/>`,
      }[status];
      return `    <testcase classname="${text(path)}" name="${id}">${inner}</testcase>\n`;
    });
    return `  <testsuite name="${text(path)}" ${tallies(checks)}>\n${cases.join('')}  </testsuite>\n`;
  });
  const total = tallies(trees.flatMap(({ checks }) => checks));
  return `<?xml version="1.0" encoding="UTF-8"?>\n<testsuites ${total}>\n${suites.join('')}</testsuites>\n`;
}

/** A row for each tree and a column for each check, as in a grade book. */
export function checksAsCsv(trees: readonly TreeReport[], ids: readonly string[]): string {
  const rows = trees.map(({ path, checks }) => [
    path,
    ...(['pass', 'fail', 'skip'] as const).map((status) => String(countOf(checks, status))),
    ...checks.map(({ status }) => status),
  ]);
  const heading = ['path', 'passed', 'failed', 'skipped', ...ids];
  return [heading, ...rows].map((row) => `${row.map(csvCell).join(',')}\r\n`).join('');
}
