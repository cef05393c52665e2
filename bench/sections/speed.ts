import type { Finished } from '../cli-process';
import { against, median, megabytes, repeat, seconds, times } from '../figures';
import { resultOf, runInOurs, runInQemu } from '../guest-runs';
import type { Row, Section } from '../section';

interface Workload {
  readonly id: string;
  readonly label: string;
  readonly command: string;
  /** QEMU's time ÷ ours. */
  readonly target?: number;
}

const WORKLOADS: readonly Workload[] = [
  { id: 'loop', label: 'Counted loop, 10⁹ rounds', command: 'work loop 1000000000', target: 2.5 },
  { id: 'calls', label: 'Recursive calls, fib(37)', command: 'work calls 37', target: 1.5 },
  { id: 'sieve', label: 'Sieve over 4 MB, 20 times', command: 'work sieve 20', target: 1.5 },
  { id: 'getpid', label: '500,000 `getpid` calls', command: 'work getpid 500000', target: 3 },
  { id: 'fork', label: '1,500 × fork, exit, wait', command: 'work fork 1500', target: 2 },
  { id: 'usertests', label: '`usertests`', command: 'usertests', target: 3 },
  { id: 'series', label: 'A series in `double`, 10⁶ terms', command: 'work series 1000000' },
];

const SECOND_CPU_LIMIT = 1.5;

function requireSameResult(runs: readonly Finished[]): void {
  const results = new Set(runs.map(resultOf));
  if (results.size > 1) throw new Error(`The runs disagree: ${[...results].join(', ')}.`);
}

const medianTime = (runs: readonly Finished[]): string =>
  seconds(median(runs.map((run) => run.seconds)));
const peak = (runs: readonly Finished[]): string =>
  megabytes(Math.max(...runs.map((run) => run.peakBytes)));

/** Runs alternate, and each ratio is between neighbours, so that drift in the host cancels out. */
function besideQemu({ id, label, command, target }: Workload): Row {
  return {
    id,
    label,
    async measure(bench) {
      const images = await bench.images();
      const rounds = await repeat(bench.rounds, async () => ({
        ours: await runInOurs(images, command, 1),
        qemu: bench.withQemu ? await runInQemu(images, command) : undefined,
      }));
      const ours = rounds.map((round) => round.ours);
      const qemu = rounds.flatMap((round) => round.qemu ?? []);
      requireSameResult([...ours, ...qemu]);
      if (!bench.withQemu) return [medianTime(ours), '', '', '', peak(ours), ''];
      const ratio = median(qemu.map((run, i) => run.seconds / ours[i].seconds));
      const verdict = target === undefined ? '' : against(`≥ ${target}`, ratio >= target);
      return [medianTime(ours), medianTime(qemu), times(ratio), verdict, peak(ours), peak(qemu)];
    },
  };
}

function withSecondCpu({ id, label, command }: Workload): Row {
  return {
    id: `${id}-2`,
    label,
    async measure(bench) {
      const images = await bench.images();
      const rounds = await repeat(bench.rounds, async () => ({
        one: await runInOurs(images, command, 1),
        two: await runInOurs(images, command, 2),
      }));
      requireSameResult(rounds.flatMap(({ one, two }) => [one, two]));
      const ratio = median(rounds.map(({ one, two }) => two.seconds / one.seconds));
      return [
        medianTime(rounds.map(({ one }) => one)),
        medianTime(rounds.map(({ two }) => two)),
        times(ratio),
        against(`≤ ${SECOND_CPU_LIMIT}`, ratio <= SECOND_CPU_LIMIT),
      ];
    },
  };
}

export const speed: Section = {
  id: 'speed',
  title: 'Beside QEMU: one CPU, whole process',
  columns: ['Ours', 'QEMU', 'QEMU ÷ ours', 'Target', 'Our memory', "QEMU's memory"],
  rows: WORKLOADS.map(besideQemu),
};

export const secondCpu: Section = {
  id: 'second-cpu',
  title: 'The cost of a second CPU',
  columns: ['One CPU', 'Two CPUs', 'Two ÷ one', 'Target'],
  rows: WORKLOADS.map(withSecondCpu),
};
