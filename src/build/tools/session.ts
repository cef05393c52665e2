import { dirname, relative, resolve, sep } from 'node:path';
import type { Adjustment } from '../adjustments';
import { parseDiagnostics } from '../diagnostics';
import { statOf } from '../files';
import { withoutKnockOns } from '../first-cause';
import { digestOfPath, isSystemPath } from '../inputs';
import type { Tools } from '../toolchain/find-tools';
import type { ToolCommand, ToolResult } from '../toolchain/run-tool';
import type { Sources } from '../tree/sources';
import type { BuildObserver, Diagnostic } from '../types';
import type { ToolCall } from './tool-call';

/** How one file was made. Kept between builds, for the files that make leaves alone. */
export interface BuildStep {
  /** Where the tool ran. All paths here are relative to the tree. */
  readonly folder: string;
  readonly args: readonly string[];
  /** Set by a compilation. */
  readonly source?: string;
  readonly isForHost?: boolean;
  /** The files in the copy that a compiler read. */
  readonly read: readonly string[];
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
  readonly steps: Map<string, BuildStep>;
  /** The digest of each input that is not in the copy, by its absolute path. */
  readonly outside: Map<string, string>;
  readonly observer: BuildObserver;
}

const warningLines = (output: string): string =>
  output.match(/^\S.*[Ww]arning: .*\n/gm)?.join('') ?? '';

/** What the answers to one make's tool calls share. */
export class BuildSession {
  private readonly refusedFlags = new Map<ToolCommand, Set<string>>();
  /** What a compiler answered to questions about itself. */
  readonly probes = new Map<string, ToolResult>();
  /** The keys of the steps that this run of make took. */
  readonly taken = new Set<string>();
  private readonly startMs = Date.now();

  constructor(readonly options: SessionOptions) {}

  /** The flags that a tool has refused, so that only one call has to find that out. */
  refusedBy(tool: ToolCommand): Set<string> {
    const refused = this.refusedFlags.get(tool) ?? new Set();
    this.refusedFlags.set(tool, refused);
    return refused;
  }

  progress(message: string): void {
    this.options.observer.onProgress?.(message);
  }

  inTree({ cwd }: Pick<ToolCall, 'cwd'>, path: string): string {
    return relative(this.options.copy, resolve(cwd, path));
  }

  /** Compilers give paths from where they ran, and linkers from the top of the tree. */
  locate(call: Pick<ToolCall, 'cwd'>, path: string): string | undefined {
    if (this.options.outside.has(path)) return relative(this.options.tree, path);
    return [call, { cwd: this.options.copy }]
      .map((base) => this.inTree(base, path))
      .find((candidate) => this.options.sources.has(candidate));
  }

  diagnose(call: Pick<ToolCall, 'cwd'>, output: string): Diagnostic[] {
    return parseDiagnostics(output, (path) => this.locate(call, path));
  }

  /** True for a path in the work folder, which holds the copy and our own files. */
  private isOurs(path: string): boolean {
    return path.startsWith(dirname(this.options.scratch) + sep);
  }

  /**
   * Records the digests of inputs that lie outside the tree, given by absolute paths. Call it
   * before a tool reads them, or else set `wereRead`.
   */
  noteOutside(paths: readonly string[], wereRead = false): void {
    const { outside } = this.options;
    for (const path of paths) {
      if (outside.has(path) || this.isOurs(path) || isSystemPath(path)) continue;
      const current = digestOfPath(path);
      // If it was saved meanwhile, there is no telling which version the tool saw.
      const isUnsure = wereRead && (statOf(path)?.ctimeMs ?? 0) > this.startMs;
      outside.set(path, isUnsure ? `unsure ${this.startMs}` : current);
    }
  }

  /**
   * Notes how `output` was made, and points the tool's messages at the user's own files.
   * `details.read` has absolute paths.
   */
  record(
    call: ToolCall,
    output: string,
    result: ToolResult,
    details: Partial<Pick<BuildStep, 'source' | 'isForHost' | 'adjustments' | 'read'>> = {},
  ): ToolResult {
    const { copy } = this.options;
    const { read = [] } = details;
    this.noteOutside(read, true);
    const inCopy = read.filter((path) => this.isOurs(path)).map((path) => this.inTree(call, path));
    this.taken.add(this.inTree(call, output));
    this.options.steps.set(this.inTree(call, output), {
      folder: this.inTree(call, '.'),
      // Relative paths stay true when the work folder is copied for a tree with the same sources.
      args: call.args.map((arg) => arg.replaceAll(copy, relative(call.cwd, copy) || '.')),
      source: details.source,
      isForHost: details.isForHost,
      read: inCopy,
      diagnostics: withoutKnockOns(
        this.diagnose(call, result.stderr),
        inCopy,
        this.options.sources,
      ),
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
