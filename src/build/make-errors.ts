/** Why a build failed, where the compiler and the linker do not say. */

import { posix, resolve } from 'node:path';
import { guestName } from './artifacts';
import { formatDiagnostic } from './diagnostics';
import { isUnsigned, UNSIGNED } from './disks';
import { BuildError } from './errors';
import { isFile } from './files';
import type { BuildPlan } from './plan';
import type { BuildSession } from './tools/session';
import { CMAKE_FILE, cmakeAdvice } from './tree/find-tree';
import { isCompiled, isMakefile, type Sources } from './tree/sources';
import type { Diagnostic } from './types';

const NO_RULE = /No rule to make target [`'](.+?)'(?:, needed by [`'](.+?)')?/g;

/** The first line of a makefile that has one of the words, trying them in order. */
function placeOf(words: readonly string[], sources: Sources): Pick<Diagnostic, 'file' | 'line'> {
  for (const word of words) {
    for (const [file, { contents }] of [...sources].filter(([path]) => isMakefile(path))) {
      const hasWord = (text: string): boolean =>
        text
          .replace(/#.*/, '')
          .split(/[\s\\=:]+/)
          .some((other) => other === word || other.endsWith(`/${word}`));
      const line = contents.toString().split('\n').findIndex(hasWord) + 1;
      if (line > 0) return { file, line };
    }
  }
  return {};
}

const stemOf = (path: string): string => guestName(path).replace(/\.o$/, '');

/** Where the source of an object or a program would be, going by its neighbours that were made. */
function expectedSource(product: string, { options }: BuildSession): string {
  const { dir, ext } = posix.parse(product);
  const compiled = [...options.steps.values()].flatMap(({ source }) => source ?? []);
  const folders = [...options.steps]
    .filter(([path]) => posix.parse(path).dir === dir && posix.extname(path) === ext)
    .filter(([path]) => ext === '.o' || posix.basename(path).startsWith('_'))
    .flatMap(
      ([path, { source }]) =>
        source ?? compiled.find((other) => posix.parse(other).name === stemOf(path)) ?? [],
    )
    .map((source) => posix.dirname(source));
  const count = (folder: string): number => folders.filter((other) => other === folder).length;
  const [usual = dir] = folders.toSorted((a, b) => count(b) - count(a));
  return posix.join(usual, `${stemOf(product)}.c`);
}

function explainNoRule(name: string, target: string, session: BuildSession): Diagnostic {
  const { sources } = session.options;
  const lack = `${target} needs ${name}, but there is no such file and no rule to make it.`;
  const base = posix.basename(name);
  if (!/^_|\.o$/.test(base)) {
    return { ...placeOf([name, base], sources), severity: 'error', message: lack };
  }
  const stem = stemOf(name);
  const source = expectedSource(name, session);
  const place = placeOf([name, base, `_${stem}`, stem], sources);
  if (sources.has(source)) return { ...place, severity: 'error', message: lack };
  const isLike = (path: string): boolean =>
    isCompiled(path) && posix.parse(path).name.toLowerCase() === stem.toLowerCase();
  const similar = [...sources.keys()].find(isLike);
  const wayOut = similar ? `Did you mean ${similar}?` : 'Add that file, or take the name out.';
  const message = `The Makefile lists ${stem}, but there is no ${source}. ${wayOut}`;
  return { ...place, severity: 'error', message };
}

export function missingFiles(log: string, session: BuildSession): Diagnostic[] {
  return [...log.matchAll(NO_RULE)].map(([, name, target = 'The build']) =>
    explainNoRule(name, target, session),
  );
}

/** For a failure that none of our tools reported. */
export function otherErrors(log: string, session: BuildSession): Diagnostic[] {
  const noProgram = [
    ...log.matchAll(/([\w.+-]+): (?:bad interpreter|(?:[Cc]ommand )?not found)/g),
    ...log.matchAll(/^make\S*: ([\w.+-]+): No such file/gm),
  ].map(([, name]): Diagnostic => {
    const program = name.endsWith('.pl') ? 'perl' : name;
    return { severity: 'error', message: `The Makefile runs ${program}, which is not installed.` };
  });
  const located = session.diagnose({ cwd: session.options.copy }, log);
  return [...located.filter(({ severity }) => severity === 'error'), ...noProgram];
}

/** Finds what is wrong with the images after make has succeeded. The boot disk comes first. */
export function imageErrors(images: readonly string[], { options }: BuildSession): Diagnostic[] {
  const absent = images.filter((image) => !isFile(resolve(options.copy, image)));
  if (absent.length > 0) {
    return [{ severity: 'error', message: `make did not make ${absent.join(' or ')}.` }];
  }
  if (!isUnsigned(resolve(options.copy, images[0]))) return [];
  return [{ severity: 'error', message: `In ${images[0]}, ${UNSIGNED}` }];
}

/** The diagnostics' files are relative to the tree. */
export function toBuildError(
  plan: BuildPlan,
  { diagnostics, log }: { diagnostics: readonly Diagnostic[]; log: string },
  ranTools: boolean,
): BuildError {
  const errors = diagnostics.filter(({ severity }) => severity === 'error');
  const lastWords = log.split('\n').filter((line) => line && !/^g?make\S*: /.test(line));
  const cause = errors[0] ? formatDiagnostic(errors[0]) : (lastWords.at(-1) ?? log.trim());
  const more = errors.length > 1 ? ` (and ${errors.length - 1} more)` : '';
  const located = diagnostics.map((d) => ({ ...d, file: d.file && resolve(plan.tree, d.file) }));
  if (errors.length === 0) located.push({ severity: 'error', message: cause, file: undefined });
  // A CMake file may be there only for an editor's sake, beside a Makefile that works.
  const cmake = plan.sources.get(CMAKE_FILE)?.contents;
  const isLeftOver = cmake && (!ranTools || cmake.includes('.img'));
  const advice = isLeftOver ? ` ${cmakeAdvice(plan.tree)}` : '';
  return new BuildError(`The build failed: ${cause}${more}${advice}`, plan.tree, located);
}
