import { closeSync, constants, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { packageRoot } from '../package-root';
import type { ToolCommand, ToolOptions, ToolResult } from '../toolchain/run-tool';

/** One use of a stand-in, by make or by something that make ran. */
export interface ToolCall {
  /** The name or path that it was run by. */
  readonly program: string;
  readonly cwd: string;
  readonly args: readonly string[];
  /** Has the stand-in run a real tool, by default on its own standard input. One at a time. */
  readonly run: (
    tool: ToolCommand,
    args: readonly string[],
    options?: ToolOptions,
  ) => Promise<ToolResult>;
}

export function writeStandIn(path: string): void {
  writeFileSync(path, readFileSync(join(packageRoot(), 'resources/tool.sh')), { mode: 0o755 });
}

const quote = (word: string): string => `'${word.replaceAll("'", "'\\''")}'`;

/** Our side of one running resources/tool.sh. The two share the files that start with `base`. */
export class StandIn {
  readonly call: ToolCall;
  private readonly reply: number;
  private onStatus?: (status: number) => void;

  constructor(private readonly base: string) {
    const [program, cwd, ...args] = readFileSync(`${base}.request`, 'utf8')
      .split('\0')
      .slice(0, -1);
    this.call = { program, cwd, args, run: (...request) => this.run(...request) };
    this.reply = openSync(`${base}.reply`, constants.O_WRONLY | constants.O_NONBLOCK);
    // A later stand-in may get the same process id.
    rmSync(`${base}.reply`);
  }

  toolEnded(status: number): void {
    this.onStatus?.(status);
  }

  finish({ status, stdout, stderr }: ToolResult): void {
    writeFileSync(`${this.base}.out`, stdout);
    writeFileSync(`${this.base}.err`, stderr);
    writeFileSync(this.reply, `${status}\n`);
  }

  dispose(): void {
    closeSync(this.reply);
  }

  private async run(
    tool: ToolCommand,
    args: readonly string[],
    { cwd = this.call.cwd, input }: ToolOptions = {},
  ): Promise<ToolResult> {
    const { base } = this;
    if (input) writeFileSync(`${base}.in`, input);
    const command = [...tool, ...args].map(quote).join(' ') + (input ? ' <"$call.in"' : '');
    writeFileSync(`${base}.run`, `cd ${quote(cwd)} && ${command} 3>&- 4>&-\n`);
    const status = await new Promise<number>((resolve) => {
      this.onStatus = resolve;
      writeFileSync(this.reply, 'run\n');
    });
    return {
      status,
      stdout: readFileSync(`${base}.out`),
      stderr: stripVTControlCharacters(readFileSync(`${base}.err`, 'utf8')),
    };
  }
}
