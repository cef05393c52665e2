import { setTimeout as pause } from 'node:timers/promises';
import { AdapterClient } from '../adapter-client';
import { runCli } from '../cli-process';
import { against, median, milliseconds, percent, repeat, seconds, timed } from '../figures';
import type { Bench, Row, Section } from '../section';

const LATENCY_LIMIT = 0.05;
const IDLE_LIMIT = 0.05;
const SAMPLES_PER_ROUND = 10;
const SETTLE_MS = 1000;
/** By then V8 has finished optimising the code that serves a timer tick. */
const WARM_MS = 20_000;
const IDLE_SAMPLE_MS = 3000;
/** Uneven, so that samples do not fall into step with the emulator's slices. */
const gap = (sample: number): Promise<void> => pause(40 + ((sample * 7) % 23));

async function inSession<T>(bench: Bench, use: (client: AdapterClient) => Promise<T>): Promise<T> {
  return AdapterClient.session({ tree: await bench.images(), build: false, cpus: 2 }, use);
}

/** Measures again and again while both CPUs are busy. */
function latency(
  id: string,
  label: string,
  sample: (client: AdapterClient) => Promise<number>,
): Row {
  return {
    id,
    label,
    measure: (bench) =>
      inSession(bench, async (client) => {
        // Both run for minutes, long after the last sample.
        await client.type('work sieve 5000 &\n', '$');
        await client.type('work calls 50 &\n', '$');
        await pause(SETTLE_MS);
        let taken = 0;
        const samples = await repeat(bench.rounds * SAMPLES_PER_ROUND, async () => {
          await gap(taken++);
          return sample(client);
        });
        const worst = Math.max(...samples);
        const verdict = against('≤ 50 ms', worst <= LATENCY_LIMIT);
        return [milliseconds(median(samples)), milliseconds(worst), verdict];
      }),
  };
}

const boot: Row = {
  id: 'boot',
  label: 'Start to prompt, warm build, whole process',
  async measure({ tree, rounds }) {
    await runCli(['build', tree]);
    const runs = await repeat(
      rounds,
      async () => (await runCli(['run', tree, '-c', 'echo'])).seconds,
    );
    return [seconds(median(runs)), seconds(Math.max(...runs)), against('≤ 1 s', median(runs) <= 1)];
  },
};

const idleAfter = (id: string, waitMs: number): Row => ({
  id,
  label: `Mean share of a core at an idle prompt, from ${waitMs / 1000} s after it appears`,
  measure: (bench) =>
    inSession(bench, async ({ process }) => {
      await pause(waitMs);
      const shares = await repeat(bench.rounds, async () => {
        const before = await process.usage();
        const elapsed = await timed(() => pause(IDLE_SAMPLE_MS));
        return ((await process.usage()).cpuSeconds - before.cpuSeconds) / elapsed;
      });
      // The samples follow each other through V8's warm-up, so a median would be just one of them.
      const overall = shares.reduce((sum, share) => sum + share) / shares.length;
      const verdict = against('≤ 5%', overall <= IDLE_LIMIT);
      return [percent(overall), percent(Math.max(...shares)), verdict];
    }),
});

const pacing: Row = {
  id: 'sleep',
  label: '`sleep(100)`, from Enter to its result',
  measure: (bench) =>
    inSession(bench, async (client) => {
      const naps = await repeat(bench.rounds, async () => {
        await pause(SETTLE_MS);
        await client.type('work nap 100', '100');
        return timed(() => client.type('\n', 'result'));
      });
      const verdict = against('about 1 s', Math.abs(median(naps) - 1) <= 0.1);
      return [seconds(median(naps)), seconds(Math.max(...naps)), verdict];
    }),
};

const echo = latency('echo', 'Key to echo, under load', async (client) => {
  const taken = await timed(() => client.type('z', 'z'));
  await client.send('xv6/input', { data: '\x7f' });
  return taken;
});

const pauseRequest = latency('pause', 'Pause to stopped, under load', async (client) => {
  const threadId = (await client.send('threads')).body.threads[0].id;
  const taken = await timed(() =>
    Promise.all([client.next('stopped'), client.send('pause', { threadId })]),
  );
  await client.send('continue', { threadId });
  return taken;
});

export const interactive: Section = {
  id: 'interactive',
  title: 'At the keyboard: two CPUs, through the debug adapter',
  columns: ['Median', 'Worst', 'Target'],
  rows: [
    boot,
    idleAfter('idle', SETTLE_MS),
    idleAfter('idle-warm', WARM_MS),
    pacing,
    echo,
    pauseRequest,
  ],
};
