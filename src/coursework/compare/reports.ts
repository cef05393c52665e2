import { count, printable, textTable } from '../text';
import type { Comparison } from './compare';
import { describeExact, FIGURES, formatTicks, type KindFigures } from './figures';

export interface KindRow extends KindFigures {
  readonly policy: string;
}

export const SAMPLING_NOTE =
  'Times are counted once a tick, as by wait2 and sanity.\n' +
  '"Exact" is ready / run / sleep with fractions of a tick.';

export function describeRun({ commands, cpus }: Comparison): string {
  return `${commands.join('; ')}, on ${count(cpus, 'CPU')}`;
}

/** For each kind of process, a row for each policy. */
export function rowsByKind({ policies }: Comparison): KindRow[][] {
  const rows = policies.flatMap(({ name, averages }) =>
    averages.map((average) => ({ ...average, policy: name })),
  );
  const kinds = new Set(rows.map(({ kind }) => kind));
  return [...kinds].map((kind) => rows.filter((row) => row.kind === kind));
}

export function comparisonAsText(comparison: Comparison): string {
  const rows = rowsByKind(comparison).flatMap((group) =>
    group.map((row, index) => [
      index === 0 ? row.kind : '',
      row.policy,
      String(row.count),
      ...FIGURES.map((figure) => formatTicks(row.sampled[figure])),
      describeExact(row),
    ]),
  );
  const table = textTable([['kind', 'policy', 'processes', ...FIGURES, 'exact'], ...rows], 2);
  const heading = printable(`Average ticks for ${describeRun(comparison)}`);
  return rows.length > 0 ? `${heading}\n\n${table}\n${SAMPLING_NOTE}\n` : 'No process ran.\n';
}

export function comparisonAsJson({ policies, ...run }: Comparison): string {
  const brief = policies.map((policy) => ({ ...policy, schedule: undefined }));
  return `${JSON.stringify({ ...run, policies: brief }, null, 2)}\n`;
}
