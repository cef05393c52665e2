import { basename } from 'node:path';
import { renderPage, TIMELINE_GUIDE } from '../html-page';
import { escapeMarkup as text, firstLine } from '../text';
import type { Comparison, PolicyResult } from './compare';
import { describeExact, type Durations, FIGURES, type Figures, formatTicks } from './figures';
import { describeRun, rowsByKind, SAMPLING_NOTE } from './reports';

/** The page shows the start of a long output, and the first of many processes. JSON has all. */
const MOST_ROWS = 500;
const FIGURE_HEADINGS = [...FIGURES, 'exact']
  .map((name) => `<th scope="col" class="number">${name[0].toUpperCase()}${name.slice(1)}</th>`)
  .join('');

function figureCells(figures: Figures): string {
  const cells = FIGURES.map(
    (name) => `<td class="number">${formatTicks(figures.sampled[name])}</td>`,
  );
  return `${cells.join('')}<td class="number"><small>${describeExact(figures)}</small></td>`;
}

function bar(times: Durations, longest: number): string {
  const parts = (['run', 'ready', 'sleep'] as const).map((time) => {
    const width = ((100 * times[time]) / longest).toFixed(2);
    return `<span class="${time}" style="width:${width}%" title="${time} ${times[time]}"></span>`;
  });
  return `<td class="chart" aria-hidden="true"><div>${parts.join('')}</div></td>`;
}

function averages(comparison: Comparison): string {
  const groups = rowsByKind(comparison);
  // Of a command that is over within a tick, only the exact times have anything to show.
  const isBrief = groups.flat().every(({ sampled }) => sampled.turnaround === 0);
  const charted = (row: Figures): Durations => (isBrief ? row : row.sampled);
  const longest = Math.max(...groups.flat().map((row) => charted(row).turnaround), 0.01);
  const bodies = groups.map((group) => {
    const kind = `${text(group[0].kind)} <small>× ${group[0].count}</small>`;
    const rows = group.map((row, index) => {
      const heading =
        index === 0 ? `<th scope="rowgroup" rowspan="${group.length}">${kind}</th>` : '';
      const policy = `<th scope="row">${text(row.policy)}</th>`;
      return `<tr>${heading}${policy}${figureCells(row)}${bar(charted(row), longest)}</tr>`;
    });
    return `<tbody>${rows.join('\n')}</tbody>`;
  });
  const key = ['run', 'ready', 'sleep'].map((time) => `<i class="${time}"></i>${time}`).join(' ');
  return `<table id="averages"><thead><tr><th scope="col">Kind</th><th scope="col">Policy</th>
${FIGURE_HEADINGS}<th class="chart key" aria-hidden="true">${key}</th></tr></thead>
${bodies.join('\n')}</table>`;
}

function details({ name, processes, output, problem }: PolicyResult): string {
  const rows = processes
    .slice(0, MOST_ROWS)
    .map(
      (process) =>
        `<tr><td class="number">${process.pid}</td><td>${text(process.name)}</td>` +
        `<td>${text(process.kind)}</td>${figureCells(process)}</tr>`,
    );
  const isCut = Math.max(processes.length, output.length) > MOST_ROWS;
  return `<details><summary>${text(name)}</summary>
${problem ? `<pre class="problem">${text(problem.message)}</pre>` : ''}
<table><thead><tr><th scope="col" class="number">pid</th><th scope="col">Name</th>
<th scope="col">Kind</th>${FIGURE_HEADINGS}</tr></thead><tbody>${rows.join('\n')}</tbody></table>
<pre>${text(output.slice(0, MOST_ROWS).join('\n'))}</pre>
${isCut ? `<p>These are the first ${MOST_ROWS} processes and lines. The JSON has all.</p>` : ''}
</details>`;
}

/** One page that needs no other file. In the editor it has buttons that export it. */
export function comparisonAsHtml(comparison: Comparison, inEditor = false): string {
  const { policies, tree } = comparison;
  const traced = policies.flatMap(({ name, schedule }) => (schedule ? { name, schedule } : []));
  const problems = policies.map(({ name, problem }) =>
    problem ? `<p class="problem">${text(`${name}: ${firstLine(problem.message)}`)}</p>` : '',
  );
  const buttons = `<button data-export="html">Export HTML</button>
<button data-export="json">Export JSON</button>`;
  const body = `<header><h1>Schedulers compared</h1>${inEditor ? buttons : ''}</header>
<p>${text(`${basename(tree)}: ${describeRun(comparison)}`)}. Times are in ticks, and are measured
from outside the guest, whatever it prints.</p>
${problems.join('')}
<h2>Averages</h2><div class="wide">${averages(comparison)}</div><p><small>${SAMPLING_NOTE}</small></p>
<h2>Timelines</h2>${TIMELINE_GUIDE}<div id="timelines" class="side-by-side"></div>
<h2>Processes and output</h2>${policies.map(details).join('\n')}`;
  return renderPage(`Schedulers compared: ${basename(tree)}`, body, { timelines: traced });
}
