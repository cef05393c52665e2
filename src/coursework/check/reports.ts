import { count, csvCell, escapeMarkup as text, printable } from '../text';
import type { CheckResult } from './verdict';
import type { TreeReport } from './check-trees';

const MARKS = { pass: 'pass', fail: 'FAIL', skip: 'skip' } as const;
/** Without it, Excel reads UTF-8 in the host's legacy code page. */
const BYTE_ORDER_MARK = '\ufeff';

function countOf(checks: readonly CheckResult[], wanted: CheckResult['status']): number {
  return checks.filter(({ status }) => status === wanted).length;
}

function summarise(checks: readonly CheckResult[]): string {
  const advised = countOf(
    checks.filter(({ advice }) => advice),
    'skip',
  );
  const skipped = countOf(checks, 'skip') - advised;
  return [
    `${countOf(checks, 'pass')} of ${count(checks.length, 'check')} passed`,
    `${countOf(checks, 'fail')} failed`,
    ...(skipped ? [`${skipped} skipped`] : []),
    ...(advised ? [`${advised} only advice`] : []),
  ].join(', ');
}

/** `brief` leaves out what passed. */
export function treeAsText({ path, checks, ungradable }: TreeReport, brief: boolean): string {
  if (ungradable) return printable(`${path}\nNOT GRADED. ${ungradable}\n`);
  const width = Math.max(...checks.map(({ id }) => id.length));
  const explained = new Map<string, string>();
  const lines = checks.flatMap(({ id, title, status, message, details = '', rerun }) => {
    const heading = `  ${MARKS[status]}  ${id.padEnd(width)}  ${title}`;
    if (status === 'pass') return brief ? [] : [heading];
    // One failed build is the cause of many failures.
    const earlier = rerun?.commands.length && details ? undefined : explained.get(message);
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

function tallies(trees: readonly TreeReport[]): string {
  const checks = trees.flatMap((tree) => tree.checks);
  const errors = trees.filter(({ ungradable }) => ungradable).length;
  const [failures, skipped] = [countOf(checks, 'fail'), countOf(checks, 'skip')];
  return `tests="${checks.length + errors}" failures="${failures}" errors="${errors}" skipped="${skipped}"`;
}

function suiteOf(tree: TreeReport): string {
  const { path, checks, ungradable } = tree;
  const testCase = (name: string, inner: string): string =>
    `    <testcase classname="${text(path)}" name="${name}">${inner}</testcase>\n`;
  const cases = checks.map(({ id, title, status, message, details = '' }) => {
    const explanation = text([title, message, details].join('\n').trimEnd());
    const inner = {
      pass: '',
      fail: `<failure message="${text(message)}">${explanation}</failure>`,
      skip: `<skipped message="${text(message)}"/>`,
    }[status];
    return testCase(id, inner);
  });
  // A suite of nothing but skips would show green.
  if (ungradable) cases.unshift(testCase('ungradable', `<error message="${text(ungradable)}"/>`));
  return `  <testsuite name="${text(path)}" ${tallies([tree])}>\n${cases.join('')}  </testsuite>\n`;
}

export function checksAsJUnit(trees: readonly TreeReport[]): string {
  const suites = trees.map(suiteOf).join('');
  return `<?xml version="1.0" encoding="UTF-8"?>\n<testsuites ${tallies(trees)}>\n${suites}</testsuites>\n`;
}

/** A row for each tree and a column for each check, as in a grade book. */
export function checksAsCsv(trees: readonly TreeReport[], ids: readonly string[]): string {
  const rows = trees.map(({ path, checks, ungradable = '' }) => [
    path,
    // With no mark, "0 passed" would be unfair and "0 failed" too kind.
    ...(['pass', 'fail'] as const).map((status) =>
      ungradable ? '' : String(countOf(checks, status)),
    ),
    String(countOf(checks, 'skip')),
    ...checks.map(({ status }) => status),
    ungradable,
  ]);
  const heading = ['path', 'passed', 'failed', 'skipped', ...ids, 'ungradable'];
  const lines = [heading, ...rows].map((row) => `${row.map(csvCell).join(',')}\r\n`);
  return BYTE_ORDER_MARK + lines.join('');
}
