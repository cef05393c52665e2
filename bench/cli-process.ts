import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface, type Interface } from 'node:readline';
import type { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';

const CLI = join(__dirname, '../dist/cli.js');
/** CommonJS, so that it does not add the start of Node's module loader to each run. */
const PROBE = join(__dirname, 'usage-probe.cjs');

export interface Usage {
  /** Resident. */
  readonly peakBytes: number;
  readonly cpuSeconds: number;
}

export interface Finished {
  /** Of the whole process, from its start to its end. */
  readonly seconds: number;
  readonly peakBytes: number;
  readonly output: string;
}

/** The bundled command line in a process of its own, as users run it. */
export class CliProcess {
  readonly child: ChildProcessWithoutNullStreams;
  private readonly reports: Interface;
  private readonly kill = (): boolean => this.child.kill('SIGKILL');

  constructor(args: readonly string[], env: NodeJS.ProcessEnv = {}) {
    this.child = spawn(process.execPath, ['--require', PROBE, CLI, ...args], {
      stdio: ['pipe', 'pipe', 'pipe', 'pipe'],
      env: { ...process.env, ...env },
    });
    this.reports = createInterface(this.child.stdio[3] as Readable);
    process.on('exit', this.kill);
    this.child.on('close', () => process.off('exit', this.kill));
  }

  async nextReport(): Promise<Usage> {
    const [line] = (await once(this.reports, 'line')) as [string];
    return JSON.parse(line) as Usage;
  }

  usage(): Promise<Usage> {
    this.child.kill('SIGUSR2');
    return this.nextReport();
  }
}

/** Throws unless it succeeds. */
export async function runCli(
  args: readonly string[],
  env?: NodeJS.ProcessEnv,
  input = '',
): Promise<Finished> {
  const start = performance.now();
  const cli = new CliProcess(args, env);
  const { child } = cli;
  child.stdin.end(input);
  const report = cli.nextReport();
  const [output, errors] = await Promise.all([
    text(child.stdout),
    text(child.stderr),
    once(child, 'close'),
  ]);
  const seconds = (performance.now() - start) / 1000;
  if (child.exitCode !== 0) {
    const status = child.exitCode ?? child.signalCode;
    throw new Error(`"${args.join(' ')}" ended with ${status}:\n${output.slice(-500)}${errors}`);
  }
  return { seconds, output, peakBytes: (await report).peakBytes };
}
