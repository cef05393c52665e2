import { setTimeout as pause } from 'node:timers/promises';
import type { DebugProtocol as Dap } from '@vscode/debugprotocol';
import { AdapterClient } from '../adapter-client';
import { against, median, megabytes, milliseconds, percent, repeat, timed } from '../figures';
import { type Observation, runSideBySide, WORKLOADS } from '../observed-run';
import type { Row, Section } from '../section';

const RECORDING_LIMIT = 0.15;
const BREAKPOINTS_LIMIT = 0.1;
const HISTORY_LIMIT = 512 * 2 ** 20;
const STEP_LIMIT = 0.05;
const STEP_BACK_LIMIT = 0.2;

const OBSERVATIONS: readonly Observation[] = ['none', 'recording', 'breakpoints'];

function cost({ id, label, command }: (typeof WORKLOADS)[number]): Row {
  return {
    id: `record-${id}`,
    label,
    async measure(bench) {
      const rounds = await repeat(bench.rounds, async () => {
        const [plain, recorded, armed] = await runSideBySide(bench, OBSERVATIONS, command);
        return {
          recording: recorded.hostTime / plain.hostTime - 1,
          breakpoints: armed.hostTime / recorded.hostTime - 1,
          history: recorded.peakHistoryBytes,
        };
      });
      const recording = median(rounds.map((round) => round.recording));
      const breakpoints = median(rounds.map((round) => round.breakpoints));
      const history = Math.max(...rounds.map((round) => round.history));
      const met =
        recording <= RECORDING_LIMIT && breakpoints <= BREAKPOINTS_LIMIT && history < HISTORY_LIMIT;
      const verdict = against('≤ 15%, ≤ 10%, < 512 MB', met);
      return [percent(recording), percent(breakpoints), megabytes(history), verdict];
    },
  };
}

export const recording: Section = {
  id: 'recording',
  title: 'What the debugger costs: two CPUs, unpaced',
  columns: ['Recording', 'Breakpoints that are not hit', 'Most history', 'Target'],
  rows: WORKLOADS.map(cost),
};

const TICKS_IN_A_MINUTE = 6000;
/** Functions that `sanity` keeps calling. None waits for another process in its first lines. */
const STOPS = ['sys_sleep', 'syscall', 'trap', 'sanity:yield', 'wakeup'];
const STEPS_AT_A_STOP = 3;

/** Sends a command, and after the stop asks for what an editor then shows. */
async function move(client: AdapterClient, command: string, threadId: number): Promise<number> {
  const [{ body }] = await Promise.all([
    client.next<Dap.StoppedEvent>('stopped'),
    client.send(command, { threadId }),
  ]);
  const stopped = body.threadId ?? threadId;
  await client.send('threads');
  const [top] = (await client.send('stackTrace', { threadId: stopped })).body.stackFrames;
  const [{ variablesReference }] = (await client.send('scopes', { frameId: top.id })).body.scopes;
  await client.send('variables', { variablesReference });
  return stopped;
}

/** Times a few steps from each of a series of breakpoint hits, once the guest has run for `ticks`. */
function latency(id: string, label: string, command: string, limit: number, ticks: number): Row {
  const commands = Array<string>(100).fill('sanity 10');
  const ticksOf = async (client: AdapterClient): Promise<number> =>
    Number((await client.send('evaluate', { expression: 'ticks' })).body.result);

  async function sampleAt(client: AdapterClient, name: string): Promise<number[]> {
    await client.send('setFunctionBreakpoints', { breakpoints: [{ name }] });
    const threadId = await move(client, 'continue', 1);
    await client.send('setFunctionBreakpoints', { breakpoints: [] });
    const samples = await repeat(STEPS_AT_A_STOP, () =>
      timed(() => move(client, command, threadId)),
    );
    // Running on between samples leaves the checkpoints as far apart as they ever are.
    await client.send('continue', { threadId });
    await pause(300);
    await move(client, 'pause', threadId);
    return samples;
  }

  return {
    id,
    label,
    measure: async (bench) =>
      AdapterClient.session(
        { tree: await bench.images(), build: false, cpus: 2, commands },
        async (client) => {
          while ((await ticksOf(client)) < ticks) await pause(200);
          await move(client, 'pause', 1);
          const samples: number[] = [];
          for (let round = 0; round < bench.rounds; round++) {
            for (const name of STOPS) samples.push(...(await sampleAt(client, name)));
          }
          const worst = Math.max(...samples);
          const verdict = against(`< ${1000 * limit} ms`, worst < limit);
          return [milliseconds(median(samples)), milliseconds(worst), verdict];
        },
      ),
  };
}

export const stepping: Section = {
  id: 'stepping',
  title: 'Steps in `sanity 10`, until the editor has the threads, the stack and the locals',
  columns: ['Median', 'Worst', 'Target'],
  rows: [
    latency('step', 'Step Into', 'stepIn', STEP_LIMIT, 100),
    latency('step-back', 'Step Back, from a breakpoint', 'stepBack', STEP_BACK_LIMIT, 100),
    latency('step-late', 'Step Into, a minute in', 'stepIn', STEP_LIMIT, TICKS_IN_A_MINUTE),
    latency(
      'step-back-late',
      'Step Back, a minute in',
      'stepBack',
      STEP_BACK_LIMIT,
      TICKS_IN_A_MINUTE,
    ),
  ],
};
