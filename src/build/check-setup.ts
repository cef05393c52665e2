import { cacheFolder, cacheLimit, cacheSize } from './cache/store';
import { packageVersion } from './package-root';
import { hasReadyMade } from './ready-made';
import {
  describeMissing,
  findHostCompiler,
  findMake,
  findPortableToolchain,
  findSystemToolchain,
} from './toolchain/find-tools';
import { findProgram } from './toolchain/run-tool';

export interface SetupReport {
  readonly canBuild: boolean;
  /** A line for each thing that was looked for, then the verdict. */
  readonly text: string;
}

export async function checkSetup(): Promise<SetupReport> {
  const [make, host, system, portable] = await Promise.all([
    findMake(),
    findHostCompiler(),
    findSystemToolchain(),
    findPortableToolchain(),
  ]);
  const megabytes = (bytes: number): number => Math.round(bytes / 2 ** 20);
  const rows = {
    'xv6 Workbench': `${packageVersion()}, Node ${process.versions.node}, ${process.platform}-${process.arch}`,
    make: make && `GNU Make ${make.version} (${make.path})`,
    'System toolchain': system && `${system.name} (${system.compiler.command[0]})`,
    'Portable toolchain': portable && `clang ${portable.compiler.version} (${portable.linker[0]})`,
    'Compiler for mkfs': host && `${host.family} ${host.version} (${host.command[0]})`,
    "perl, for MIT's scripts": findProgram('perl'),
    'git, for new and patch': findProgram('git'),
    'Ready-made images': hasReadyMade() ? 'present' : undefined,
    Cache: `${cacheFolder()} (${megabytes(cacheSize())} of ${megabytes(cacheLimit())} MB)`,
  };
  const lines = Object.entries(rows).map(
    ([name, found]) => `${name.padEnd(25)}${found ?? 'not found'}`,
  );

  const guest = system ?? portable;
  const canBuild = make !== undefined && host !== undefined && guest !== undefined;
  const fallback = hasReadyMade() ? ' Until then, only the unchanged bundled system boots.' : '';
  const verdict = canBuild
    ? `Ready to build, with ${guest.name}.`
    : describeMissing({ make, host, guest }, 'auto') + fallback;
  return { canBuild, text: `${lines.join('\n')}\n\n${verdict}\n` };
}
