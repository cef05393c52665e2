import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { INVERSION_AGAINST_TIMER, WINDOW_IN_PIPE_READ } from '../../test/findings/hunt-mistakes';
import { copyBundledTree } from '../../test/support/scratch';
import type { Edit } from '../../test/support/tree-edits';
import { CliProcess } from '../cli-process';
import { against, median, repeat, seconds } from '../figures';
import { buildImages } from '../images';
import type { Row, Section } from '../section';

const LIMIT = 30;
/** Each round begins this much further on, so that the median is not one lucky seed's. */
const SEEDS_APART = 1000;

/** From the start of the process until it prints the report. */
async function timeToFind(args: readonly string[], title: string): Promise<number> {
  const start = performance.now();
  const { child } = new CliProcess(['hunt', ...args]);
  const closed = once(child, 'close');
  child.stderr.resume();
  for await (const line of createInterface(child.stdout)) {
    if (!line.startsWith(title)) continue;
    const taken = (performance.now() - start) / 1000;
    child.kill('SIGKILL');
    await closed;
    return taken;
  }
  throw new Error(`"hunt ${args.join(' ')}" ended with no "${title}".`);
}

function row(id: string, label: string, mistake: Edit, command: string, title: string): Row {
  return {
    id: `hunt-${id}`,
    label,
    async measure({ scratch, rounds }) {
      const tree = copyBundledTree();
      mistake(tree);
      const images = await buildImages(tree, scratch, id);
      const times: number[] = [];
      for (const cpus of ['1', '2']) {
        let round = 0;
        const options = [images, '--no-build', '--cpus', cpus, '-c', command, '--seeds', '500'];
        const hunt = (): Promise<number> =>
          timeToFind([...options, '--seed', String(SEEDS_APART * round++)], title);
        times.push(median(await repeat(rounds, hunt)));
      }
      return [...times.map(seconds), against(`≤ ${LIMIT} s`, Math.max(...times) <= LIMIT)];
    },
  };
}

export const hunting: Section = {
  id: 'hunt',
  title: 'From the start of `hunt` to its report, in the bundled system',
  columns: ['1 CPU', '2 CPUs', 'Target'],
  rows: [
    row(
      'order',
      'A lock inversion against the timer',
      INVERSION_AGAINST_TIMER,
      'kill 99',
      'Lock order',
    ),
    row(
      'wakeup',
      'A lost wakeup that has one chance in a run',
      WINDOW_IN_PIPE_READ,
      'echo hi | cat',
      'Lost wakeup',
    ),
  ],
};
