import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { copyBundledTree } from '../../test/support/scratch';
import { type Edit, edit } from '../../test/support/tree-edits';
import { CliProcess } from '../cli-process';
import { against, median, megabytes, percent, repeat, seconds, times } from '../figures';
import { resultOf, runInOurs } from '../guest-runs';
import { buildImages } from '../images';
import { runSideBySide, WORKLOADS } from '../observed-run';
import type { Row, Section } from '../section';

const WATCH_LIMIT = 0.05;
const SANITIZE_LIMIT = 8;
const SANITIZE_MEMORY_LIMIT = 2 ** 30;
const DIAGNOSIS_LIMIT = 5;
const BUSY_MS = 60_000;

export const watching: Section = {
  id: 'watching',
  title: 'What the detectors that are always on cost: two CPUs, unpaced',
  columns: ['Cost', 'Target'],
  rows: WORKLOADS.map(({ id, label, command }) => ({
    id: `watch-${id}`,
    label,
    async measure(bench) {
      const costs = await repeat(bench.rounds, async () => {
        const [plain, watched] = await runSideBySide(bench, ['none', 'detectors'], command);
        return watched.hostTime / plain.hostTime - 1;
      });
      return [percent(median(costs)), against('< 5%', median(costs) < WATCH_LIMIT)];
    },
  })),
};

function sanitized(cpus: number): Row {
  return {
    id: `sanitize-${cpus}`,
    label: `${cpus} ${cpus === 1 ? 'CPU' : 'CPUs'}`,
    async measure(bench) {
      const images = await bench.images();
      const pairs = await repeat(bench.rounds, async () => {
        const plain = await runInOurs(images, 'usertests', cpus);
        const costly = await runInOurs(images, 'usertests', cpus, ['--sanitize']);
        [plain, costly].forEach(resultOf);
        return { plain, costly };
      });
      const ratio = median(pairs.map(({ plain, costly }) => costly.seconds / plain.seconds));
      const peak = Math.max(...pairs.map(({ costly }) => costly.peakBytes));
      return [
        seconds(median(pairs.map(({ plain }) => plain.seconds))),
        seconds(median(pairs.map(({ costly }) => costly.seconds))),
        times(ratio),
        megabytes(peak),
        against('≤ 8×, < 1 GB', ratio <= SANITIZE_LIMIT && peak < SANITIZE_MEMORY_LIMIT),
      ];
    },
  };
}

export const sanitizing: Section = {
  id: 'sanitize',
  title: '`usertests` under `--sanitize`, whole process',
  columns: ['Plain', 'Sanitized', 'Ratio', 'Memory', 'Target'],
  rows: [1, 2, 4].map(sanitized),
};

/** Makes `kill 999` run these lines, with `ptable.lock` held. */
const inKill = (lines: string): Edit =>
  edit(
    'kernel/proc.c',
    /(int kill\(int pid\) \{[^}]*?acquire\(&ptable\.lock\);\n)/,
    `$1if (pid == 999) { ${lines} }\n`,
  );

/** Keeps the guest busy for a minute of the host's time, and then times the end from the last Enter. */
async function timeDiagnosis(images: string): Promise<{ taken: number; report: string }> {
  const { child } = new CliProcess(['run', images, '--no-build', '--cpus', '2']);
  const report = text(child.stderr);
  const began = performance.now();
  let crashedAt = NaN;
  const next = (): void => {
    if (performance.now() - began < BUSY_MS) return void child.stdin.write('work fork 5000\n');
    crashedAt = performance.now();
    // A page that is free twice does no harm until it has two owners.
    child.stdin.end('kill 999\nls | wc\nforktest\n');
  };
  child.stdout.on('data', (data: Buffer) => data.includes('result') && next());
  next();
  await once(child, 'close');
  return { taken: (performance.now() - crashedAt) / 1000, report: await report };
}

/** Each takes a minute, so it is measured once. */
function diagnosis(id: string, label: string, mistake: Edit, expected: RegExp): Row {
  return {
    id: `explain-${id}`,
    label,
    async measure({ scratch }) {
      const tree = copyBundledTree();
      mistake(tree);
      const { taken, report } = await timeDiagnosis(await buildImages(tree, scratch, id));
      if (!expected.test(report)) throw new Error(`The mistake was not found:\n${report}`);
      return [seconds(taken), against('≤ 5 s', taken <= DIAGNOSIS_LIMIT)];
    },
  };
}

export const explaining: Section = {
  id: 'explain',
  title: 'From a mistake to its report, after a busy minute, in the bundled system',
  columns: ['Time', 'Target'],
  rows: [
    diagnosis('lock', 'A lock that is never released', inKill('return 0;'), /^Lock misuse/),
    diagnosis(
      'free',
      'A page that is freed twice',
      inKill('char *page = kalloc(); kfree(page); kfree(page);'),
      /^Double free/,
    ),
    diagnosis(
      'panic',
      'A panic with no earlier cause, so that every detector looks',
      inKill('panic("planted");'),
      /^Kernel panic: planted/m,
    ),
  ],
};
