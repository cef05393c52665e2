import { relative, resolve } from 'node:path';
import type { Adjustment } from '../adjustments';
import { parseDiagnostics } from '../diagnostics';
import type { Tools } from '../toolchain/find-tools';
import type { ToolCommand, ToolResult } from '../toolchain/run-tool';
import type { Sources } from '../tree/sources';
import type { BuildObserver, Diagnostic } from '../types';
import type { ToolCall } from './tool-call';

/** How one file was made. Kept between builds, for the files that make leaves alone. */
export interface Step {
  /** Where the tool ran. All paths here are relative to the tree. */
  readonly folder: string;
  readonly args: readonly string[];
  /** Set by a compilation. */
  readonly source?: string;
  readonly diagnostics: readonly Diagnostic[];
  readonly adjustments: readonly Adjustment[];
}

export interface SessionOptions {
  /** The user's folder. */
  readonly tree: string;
  /** Its copy, where make runs. */
  readonly copy: string;
  /** For files of our own that must outlast one build. */
  readonly scratch: string;
  readonly sources: Sources;
  readonly tools: Tools;
  readonly optimizeForDebugging: boolean;
  /** By the path of what they made, relative to the tree. */
  readonly steps: Map<string, Step>;
  readonly observer: BuildObserver;
}

const warningLines = (output: string): string =>
  output.match(/^\S.*[Ww]arning: .*\n/gm)?.join('') ?? '';

/** What the answers to one make's tool calls share. */
export class Session {
  /** Flags that a compiler has refused, so that only one call has to find that out. */
  readonly refusedFlags = new Map<ToolCommand, Set<string>>();
  /** The sources that this run of make compiled. */
  readonly compiled = new Set<string>();

  constructor(readonly options: SessionOptions) {}

  progress(message: string): void {
    this.options.observer.onProgress?.(message);
  }

  inTree({ cwd }: Pick<ToolCall, 'cwd'>, path: string): string {
    return relative(this.options.copy, resolve(cwd, path));
  }

  /** Compilers give paths from where they ran, and linkers from the top of the tree. */
  locate(call: Pick<ToolCall, 'cwd'>, path: string): string | undefined {
    return [call, { cwd: this.options.copy }]
      .map((base) => this.inTree(base, path))
      .find((candidate) => this.options.sources.has(candidate));
  }

  diagnose(call: Pick<ToolCall, 'cwd'>, output: string): Diagnostic[] {
    return parseDiagnostics(output, (path) => this.locate(call, path));
  }

  /** Notes how `output` was made, and points the tool's messages at the user's own files. */
  record(
    call: ToolCall,
    output: string,
    result: ToolResult,
    details: Partial<Pick<Step, 'source' | 'adjustments'>> = {},
  ): ToolResult {
    this.options.steps.set(this.inTree(call, output), {
      folder: this.inTree(call, '.'),
      args: call.args,
      source: details.source,
      diagnostics: this.diagnose(call, result.stderr),
      adjustments: details.adjustments ?? [],
    });
    // The full text of a stock tree's warnings runs to pages, and would bury an error.
    const said = result.status === 0 ? warningLines(result.stderr) : result.stderr;
    const stderr = said.replace(
      /^(In file included from | +from )?([^:\s][^:\n]*)(?=:)/gm,
      (whole, lead: string | undefined, path: string) => {
        const file = this.locate(call, path);
        return file === undefined ? whole : (lead ?? '') + resolve(this.options.tree, file);
      },
    );
    return { ...result, stderr };
  }
}
