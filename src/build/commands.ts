/**
 * The commands of a build, as a dry run of make prints them. Makefiles often leave out what a recipe
 * reads, so the commands are a second opinion on what an edit affects.
 */

import { posix } from 'node:path';
import { QEMU_STAND_IN } from './tools/dispatch';
import { isSpecific, matcherOf, stringsIn, wordsOf } from './tree/mentions';
import { makefileText } from './tree/repairs';
import { isCode, isLinkerScript, isMakefile, isScript, type Sources } from './tree/sources';

const READS_NOTHING = /^(g?make\S*: |\s*(rm|mkdir)\s[^;&|]*$|\s*$)/;

/** `copy` is where make ran. */
export function commandsOf(dryRun: string, copy: string): string[] {
  const lines = dryRun.replace(/\\\n/g, ' ').replaceAll(copy, '.').split('\n');
  return [...new Set(lines)].filter(
    (line) => !READS_NOTHING.test(line) && !line.includes(QEMU_STAND_IN),
  );
}

/** Programs for this machine, such as mkfs, may well be 64-bit; they are not freestanding. */
export function compilesFor64Bits(command: string): boolean {
  const targets = command.match(/(?<!\S)(-m32|-m64|-mcmodel=\w+|--target=x86_64\S*)(?!\S)/g) ?? [];
  const isFreestanding = /\s-(ffreestanding|fno-builtin|nostdinc|nostdlib)\s/.test(command);
  return isFreestanding && !/\bmkfs\.c\b/.test(command) && (targets.at(-1) ?? '-m32') !== '-m32';
}

/** Its own words, those of the scripts that it runs, and the folders where they may be read. */
function namesIn(command: string, sources: Sources): { words: string[]; folders: string[] } {
  const entered = [...command.matchAll(/(?:\bcd|\s-C)\s+([^\s;&|)]+)/g)].map((match) => match[1]);
  const folders = new Set(['.', ...entered]);
  const words = new Set(wordsOf(command));
  for (const word of words) {
    for (const path of [...folders].map((folder) => posix.join(folder, word))) {
      const file = sources.get(path);
      if (file === undefined || !(isScript(path, file) || isLinkerScript(path))) continue;
      folders.add(posix.dirname(path));
      const text = file.contents.toString().replace(/^\s*#.*|\/\*[^]*?\*\//gm, '');
      for (const inner of wordsOf(text).filter(isSpecific)) words.add(inner);
    }
  }
  return { words: [...words], folders: [...folders] };
}

/** Tells whether a command may read a file of the tree. */
export function readerOf(command: string, sources: Sources): (path: string) => boolean {
  const { words, folders } = namesIn(command, sources);
  return matcherOf(words, folders);
}

const wordsOutsideRecipes = (sources: Sources): string[] =>
  wordsOf(makefileText(sources).replace(/^\t.*/gm, ''));

/** Every word of the commands, of their scripts, and of the makefiles outside their recipes. */
export function wordsOfBuild(commands: readonly string[], sources: Sources): string[] {
  return [
    ...wordsOutsideRecipes(sources),
    ...commands.flatMap((command) => namesIn(command, sources).words),
  ];
}

/** Tells whether a file decides what make runs, so that no earlier build says anything about it. */
export function shapesRules(sources: Sources): (path: string) => boolean {
  const lines = makefileText(sources).match(/^ *[-s]?include\s.*|\$[({](shell|file)\s.*|!=.*/gm);
  const names = new Set(wordsOf(lines?.join('\n') ?? '').map((word) => posix.basename(word)));
  return (path) => isMakefile(path) || names.has(posix.basename(path));
}

/** Tells whether anything in the build names a file, unlike the user's notes and logs. */
export function namedBy(commands: readonly string[], sources: Sources): (path: string) => boolean {
  const words = wordsOutsideRecipes(sources);
  // A program that the build compiles and runs may open files too.
  const strings = [...sources]
    .filter(([path]) => isCode(path))
    .flatMap(([, { contents }]) => stringsIn(contents.toString()));
  const names = new Set([...strings, ...words].map((word) => posix.basename(word)));
  const matchers = [
    matcherOf(words.filter(isSpecific)),
    ...commands.map((command) => readerOf(command, sources)),
  ];
  return (path) => names.has(posix.basename(path)) || matchers.some((matches) => matches(path));
}
