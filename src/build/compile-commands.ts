/** How the build compiled each file, retold for a language server that reads the user's own folder. */

import { dirname, join, posix, resolve } from 'node:path';
import { buildTree } from './build-tree';
import type { Compilation, Compilations } from './cache/build-record';
import { BuildError } from './errors';
import { isFile } from './files';
import { type BuildPlan, planBuild } from './plan';
import { findProgram } from './toolchain/run-tool';
import { CLANG_LENIENCY, parseCompilerCall, valuesOfFlag } from './tools/compiler-flags';
import { resolveTree } from './tree/find-tree';
import type { Sources } from './tree/sources';
import type { BuildOptions } from './types';

/** An entry of clang's JSON compilation database. */
export interface CompileCommand {
  readonly directory: string;
  readonly file: string;
  /** The compiler first. A flag's path is absolute, and is the word after it. */
  readonly arguments: readonly string[];
}

export const GUEST_TARGET = '--target=i386-unknown-linux-gnu';
export const SEARCH_FLAGS = ['-iquote', '-I', '-isystem', '-idirafter'];
const FORCE_FLAGS = ['-imacros', '-include'];
/** What bears on the meaning of the code. clang would refuse many of gcc's other flags. */
const MEANINGFUL =
  /^-([DU].|O|std=|ansi$|nostdinc$|fno-builtin|f(un)?signed-char$|fms-extensions$|W(?!error|[alp],))/;

function flagsOf({ folder, args, read, isForHost }: Compilation, roots: string[]): string[] {
  const { flags } = parseCompilerCall(args);
  const [tree, generated] = roots;
  const withPaths = (names: string[]): string[] =>
    names.flatMap((name) =>
      valuesOfFlag(flags, name).flatMap((path) => [name, resolve(tree, folder, path)]),
    );
  const joined = flags.map((flag, index) =>
    /^-[DU]$/.test(flag) ? flag + flags[index + 1] : flag,
  );
  // A header that the build wrote is not in the user's folder.
  const written = read
    .filter((path) => !isFile(join(tree, path)))
    .map((path) => posix.dirname(path));
  return [
    ...(isForHost ? [] : [GUEST_TARGET, '-ffreestanding']),
    '-std=gnu11',
    ...joined.filter((flag) => MEANINGFUL.test(flag)),
    ...withPaths(SEARCH_FLAGS),
    ...[...new Set(written)].flatMap((path) => ['-idirafter', join(generated, path)]),
    ...(written.length > 0 ? ['-idirafter', generated] : []),
    ...withPaths(FORCE_FLAGS),
    ...CLANG_LENIENCY,
  ];
}

/**
 * xv6's headers do not include what they need: proc.h counts on its includer for types.h and
 * mmu.h. So each header gets a prelude, of those that came before it in a source that uses it.
 */
function preludesOf({ source, read }: Compilation, sources: Sources): Map<string, string[]> {
  const preludes = new Map<string, string[]>();
  const visit = (file: string, inherited: readonly string[]): void => {
    const before = [...inherited];
    const text = sources.get(file)?.contents.toString() ?? '';
    for (const [, name] of text.matchAll(/^[ \t]*#[ \t]*include\s*["<](.*?)[">]/gm)) {
      const tail = `/${name.replace(/^(\.\.?\/)+/, '')}`;
      const header =
        read.find((path) => path === posix.join(posix.dirname(file), name)) ??
        read.find((path) => `/${path}`.endsWith(tail));
      if (header === undefined || preludes.has(header)) continue;
      preludes.set(header, [...before]);
      visit(header, before);
      before.push(header);
    }
  };
  visit(source, []);
  return preludes;
}

function describe(
  { tree, sources }: BuildPlan,
  { list, generated }: Compilations,
): CompileCommand[] {
  const compiler = ['gcc', 'cc', 'clang'].map(findProgram).find(Boolean) ?? 'cc';
  const roots = [tree, generated];
  const locate = (path: string): string => resolve(sources.has(path) ? tree : generated, path);
  const commands = new Map<string, CompileCommand>();
  const add = (path: string, like: Compilation, prelude: readonly string[] = []): void => {
    if (commands.has(path) || !sources.has(path)) return;
    const file = locate(path);
    const forced = prelude.flatMap((header) => ['-include', locate(header)]);
    const language = path.endsWith('.c') ? 'c' : 'c-header';
    const words = [compiler, ...flagsOf(like, roots), ...forced, '-x', language, '-c', file];
    commands.set(path, { directory: resolve(tree, like.folder), file, arguments: words });
  };

  // A header that mkfs shares is the kernel's first.
  const ordered = list.toSorted((a, b) => Number(!!a.isForHost) - Number(!!b.isForHost));
  for (const compilation of ordered) add(compilation.source, compilation);
  for (const compilation of ordered) {
    for (const [header, prelude] of preludesOf(compilation, sources)) {
      add(header, compilation, prelude);
    }
  }
  // What the build leaves out, such as a program not yet in UPROGS, is read like its neighbours.
  for (const path of [...sources.keys()].filter((other) => /\.[ch]$/.test(other))) {
    const neighbour = ordered.find(({ source }) => dirname(source) === dirname(path));
    if (neighbour) add(path, neighbour);
  }
  return [...commands.values()];
}

/** Builds if need be. A build that fails still tells how it compiled each file that it reached. */
export async function compileCommands(
  options: BuildOptions,
  signal?: AbortSignal,
): Promise<CompileCommand[]> {
  const plan = planBuild(resolveTree(options.tree), options);
  let commands: CompileCommand[] = [];
  try {
    await buildTree(plan, { signal }, (compilations) => (commands = describe(plan, compilations)));
  } catch (error) {
    if (!(error instanceof BuildError) || commands.length === 0) throw error;
  }
  return commands;
}
