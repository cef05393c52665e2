/** Compile commands in the form that each language server takes. */

import { type CompileCommand, GUEST_TARGET, SEARCH_FLAGS } from '../../build';

/** For clangd's extension of `workspace/didChangeConfiguration`. */
export function clangdSettings(commands: readonly CompileCommand[]): object {
  const changes = commands.map(({ file, directory, arguments: words }): [string, object] => [
    file,
    { workingDirectory: directory, compilationCommand: words },
  ]);
  return { compilationDatabaseChanges: Object.fromEntries(changes) };
}

/** The C/C++ extension's `SourceFileConfiguration`. */
export interface CppToolsConfiguration {
  readonly includePath: string[];
  readonly defines: string[];
  readonly forcedInclude: string[];
  readonly standard?: string;
  readonly intelliSenseMode?: string;
  /** It runs this with `compilerArgs`, to learn the built-in macros and folders. */
  readonly compilerPath: string;
  readonly compilerArgs: string[];
}

export function cppToolsConfiguration(command: CompileCommand): CppToolsConfiguration {
  const [compilerPath, ...words] = command.arguments;
  const after = (...flags: string[]): string[] =>
    words.filter((_, index) => flags.includes(words[index - 1]));
  const isForGuest = words.includes(GUEST_TARGET);
  const standards = words.flatMap(
    (word) => /^-std=((?:c|gnu)(?:89|99|11|17))$/.exec(word)?.[1] ?? [],
  );
  return {
    includePath: after(...SEARCH_FLAGS),
    defines: words.filter((word) => word.startsWith('-D')).map((word) => word.slice(2)),
    forcedInclude: after('-include'),
    standard: standards.at(-1),
    intelliSenseMode: isForGuest ? 'gcc-x86' : undefined,
    compilerPath,
    compilerArgs: [
      ...(isForGuest && process.arch === 'x64' ? ['-m32'] : []),
      ...words.filter((word) => /^-(nostdinc|ffreestanding)$/.test(word)),
    ],
  };
}
