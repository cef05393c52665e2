import { runCli } from '../cli-process';
import { against, median, megabytes, repeat, seconds } from '../figures';
import type { Row, Section } from '../section';

function warm(command: string, limit: number): Row {
  return {
    id: command,
    label: `\`${command}\``,
    async measure({ tree, rounds }) {
      // The first run builds the policies.
      const [, ...runs] = await repeat(rounds + 1, () => runCli([command, tree]));
      const time = median(runs.map((run) => run.seconds));
      const peak = Math.max(...runs.map(({ peakBytes }) => peakBytes));
      return [seconds(time), megabytes(peak), against(`< ${limit} s`, time < limit)];
    },
  };
}

export const coursework: Section = {
  id: 'coursework',
  title: 'All four policies, with warm builds: whole process',
  columns: ['Time', 'Memory', 'Target'],
  rows: [warm('compare', 10), warm('check', 30)],
};
