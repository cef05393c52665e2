import { type Finished, runCli } from '../cli-process';
import { against, median, megabytes, repeat, seconds, times } from '../figures';
import { resultOf, runInOurs } from '../guest-runs';
import type { Row, Section } from '../section';

const FACTOR = 10;
const MEMORY_LIMIT = 600 * 2 ** 20;
/** What is put down to noise in the time, and to the garbage collector in the memory. */
const LINEAR_LIMIT = 1.1 * FACTOR;
const FLAT_LIMIT = 1.25;

/** Throws unless the guest did the work. */
type Workload = (images: string, count: number) => Promise<Finished>;

function work(kind: string, count: number): Row {
  return tenTimes(kind, `\`${kind}\``, count, async (images, rounds) => {
    const run = await runInOurs(images, `work ${kind} ${rounds}`, 2);
    resultOf(run);
    return run;
  });
}

const typeAtWc: Workload = async (images, count) => {
  const text = `${'Some text '.repeat(9)}and more.\n`.repeat(count / 100);
  const run = await runCli(['run', images, '--no-build', '--cpus', '2'], {}, `wc\n${text}`);
  if (!run.output.includes(` ${count}`))
    throw new Error(`Keys were lost:\n${run.output.slice(-500)}`);
  return run;
};

function tenTimes(id: string, name: string, count: number, run: Workload): Row {
  return {
    id: `${id}-long`,
    label: `${name} × ${count.toLocaleString('en')}`,
    async measure(bench) {
      const images = await bench.images();
      const rounds = await repeat(bench.rounds, async () => ({
        short: await run(images, count),
        long: await run(images, count * FACTOR),
      }));
      const ratio = median(rounds.map(({ short, long }) => long.seconds / short.seconds));
      const shortPeak = Math.max(...rounds.map(({ short }) => short.peakBytes));
      const longPeak = Math.max(...rounds.map(({ long }) => long.peakBytes));
      return [
        seconds(median(rounds.map(({ short }) => short.seconds))),
        seconds(median(rounds.map(({ long }) => long.seconds))),
        times(ratio),
        megabytes(shortPeak),
        megabytes(longPeak),
        [
          against('linear', ratio <= LINEAR_LIMIT),
          against('flat', longPeak <= FLAT_LIMIT * shortPeak),
          against(`< ${megabytes(MEMORY_LIMIT)}`, longPeak < MEMORY_LIMIT),
        ].join('; '),
      ];
    },
  };
}

export const longRun: Section = {
  id: 'long-run',
  title: 'Ten times the work: two CPUs, whole process',
  columns: ['Time', 'Time × 10', 'Ratio', 'Memory', 'Memory × 10', 'Target'],
  rows: [
    work('loop', 400_000_000),
    work('getpid', 500_000),
    work('fork', 1500),
    tenTimes('typing', 'Typed character', 50_000, typeAtWc),
  ],
};
