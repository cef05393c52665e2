import { appendFileSync, cpSync, mkdtempSync, readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { AdapterClient } from '../adapter-client';
import { runCli } from '../cli-process';
import { against, median, repeat, seconds } from '../figures';
import type { Bench, Row, Section } from '../section';

function schedulerFile(tree: string): string {
  const names = readdirSync(tree, { recursive: true, encoding: 'utf8' });
  const name = names.find((path) => basename(path) === 'proc.c');
  if (name === undefined) throw new Error(`${tree} has no proc.c.`);
  return join(tree, name);
}

function copyOf({ tree, scratch }: Bench): string {
  const copy = mkdtempSync(join(scratch, 'tree-'));
  cpSync(tree, copy, { recursive: true, filter: (path) => basename(path) !== '.git' });
  return copy;
}

const emptyCache = ({ scratch }: Bench): NodeJS.ProcessEnv => ({
  XV6_WORKBENCH_CACHE: mkdtempSync(join(scratch, 'cache-')),
});

function cells(samples: readonly number[], limit?: number): string[] {
  const verdict = limit === undefined ? '' : against(`< ${limit} s`, median(samples) < limit);
  return [seconds(median(samples)), seconds(Math.max(...samples)), verdict];
}

/** Presses F5 on a tree that has been built, after `change` has had its way with it. */
function rebuild(id: string, label: string, limit: number, change?: (tree: string) => void): Row {
  return {
    id,
    label,
    async measure(bench) {
      const [tree, env] = [copyOf(bench), emptyCache(bench)];
      await runCli(['build', tree], env);
      const samples = await repeat(bench.rounds, () => {
        change?.(tree);
        return AdapterClient.timeBuild({ tree }, env);
      });
      return cells(samples, limit);
    },
  };
}

function fromNothing(toolchain: 'system' | 'portable'): Row {
  return {
    id: `cold-${toolchain}`,
    label: `Empty cache, ${toolchain} toolchain`,
    measure: async (bench) =>
      cells(
        await repeat(bench.rounds, () =>
          AdapterClient.timeBuild({ tree: bench.tree, toolchain }, emptyCache(bench)),
        ),
      ),
  };
}

let edits = 0;

export const build: Section = {
  id: 'build',
  title: 'Building on F5, from the launch request to the end of the build',
  columns: ['Median', 'Worst', 'Target'],
  rows: [
    rebuild('unchanged', 'Nothing changed', 0.3),
    rebuild('one-edit', 'After an edit to proc.c', 2, (tree) =>
      appendFileSync(schedulerFile(tree), `\nint edit${++edits} = 1;\n`),
    ),
    fromNothing('system'),
    fromNothing('portable'),
  ],
};
