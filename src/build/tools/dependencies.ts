/** Has the compiler say which files it reads, whether or not the Makefile asks it. */

import { readFileSync, rmSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { isFile } from '../files';
import { stringsIn } from '../tree/mentions';
import { digest, isCompiled } from '../tree/sources';
import { outputOf, parseCompilerCall, valuesOfFlag } from './compiler-flags';
import type { BuildSession } from './session';
import type { ToolCall } from './tool-call';

export interface Tracking {
  /** For the compiler, after its other arguments. */
  readonly flags: readonly string[];
  /** Absolute paths. Call once the compiler has ended. */
  readonly filesRead: () => string[];
}

/** The prerequisites of the first rule in a `.d` file. */
function prerequisitesIn(list: string): string[] {
  const [rule] = list.replace(/\\\n/g, ' ').split('\n');
  const words = rule.slice(rule.indexOf(': ') + 1).match(/(?:\\.|\S)+/g) ?? [];
  return words.map((word) => word.replace(/\\([ #])|\$(\$)/g, '$1$2'));
}

/** The preprocessor knows nothing of the assembler's `.incbin` and `.include`. */
function withAssemblerInputs(files: readonly string[], folders: readonly string[]): string[] {
  const found = new Set(files);
  for (const file of found) {
    const text = isFile(file) ? readFileSync(file, 'utf8') : '';
    if (!/\.(incbin|include)\s/.test(text)) continue;
    // The name may come from a macro, so any string in the file could be it.
    for (const name of [...stringsIn(text), ...stringsIn(text.replace(/(?<!\\)"/g, ''))]) {
      const paths = [...folders, dirname(file)].map((folder) => resolve(folder, name));
      for (const path of paths.filter(isFile)) found.add(path);
    }
  }
  return [...found];
}

export function trackReads(session: BuildSession, call: ToolCall): Tracking {
  const { copy, scratch, sources } = session.options;
  const parsed = parseCompilerCall(call.args);
  const inCwd = (path: string): string => resolve(call.cwd, path);
  const ours = join(scratch, `${digest(call.cwd, ...call.args)}.d`);
  const passedOn = parsed.flags.flatMap((flag) => /^-Wp,-MM?D,([^,]+)/.exec(flag)?.[1] ?? []);
  const theirs = parsed.flags.some((flag) => /^-MM?D$/.test(flag))
    ? (valuesOfFlag(parsed.flags, '-MF').at(-1) ?? outputOf(parsed).replace(/(\.\w+)?$/, '.d'))
    : undefined;
  const list = inCwd(passedOn.at(-1) ?? theirs ?? ours);

  const filesRead = (): string[] => {
    const listed = isFile(list) ? prerequisitesIn(readFileSync(list, 'utf8')) : [];
    rmSync(ours, { force: true });
    // Each source's list replaces the one before it.
    const isPartial = parsed.inputs.filter(isCompiled).length > 1;
    const headers = isPartial ? [...sources.keys()].filter((path) => path.endsWith('.h')) : [];
    return withAssemblerInputs(
      [...parsed.inputs, ...listed, ...headers.map((path) => join(copy, path))].map(inCwd),
      ['.', ...valuesOfFlag(parsed.flags, '-I')].map(inCwd),
    );
  };
  return { flags: passedOn.length > 0 ? [] : ['-MD', '-MF', list], filesRead };
}
