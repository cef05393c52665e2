import { against, median, megabytes, repeat, seconds, times } from '../figures';
import { resultOf, runInOurs } from '../guest-runs';
import type { Row, Section } from '../section';

const FACTOR = 10;
const MEMORY_LIMIT = 600 * 2 ** 20;
/** What is put down to noise in the time, and to the garbage collector in the memory. */
const LINEAR_LIMIT = 1.1 * FACTOR;
const FLAT_LIMIT = 1.25;

function tenTimes(kind: string, count: number): Row {
  return {
    id: `${kind}-long`,
    label: `\`${kind}\` × ${count.toLocaleString('en')}`,
    async measure(bench) {
      const images = await bench.images();
      const rounds = await repeat(bench.rounds, async () => ({
        short: await runInOurs(images, `work ${kind} ${count}`, 2),
        long: await runInOurs(images, `work ${kind} ${count * FACTOR}`, 2),
      }));
      for (const { short, long } of rounds) [short, long].forEach(resultOf);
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
  rows: [tenTimes('loop', 400_000_000), tenTimes('getpid', 500_000), tenTimes('fork', 1500)],
};
