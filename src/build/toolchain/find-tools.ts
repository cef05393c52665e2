import { chmodSync, existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { listOf } from '../../list-of';
import { isGuestProgram } from '../target';
import { isFile, statOf } from '../files';
import { packageRoot } from '../package-root';
import type { ToolchainChoice } from '../types';
import { guestAdvice, hostAdvice, portableAdvice } from './advice';
import { canRun, findProgram, runTool, type ToolCommand } from './run-tool';

/** In order of preference. The empty one is the machine's own gcc. */
const PREFIXES = ['i686-elf-', 'i386-elf-', 'i386-jos-elf-', 'x86_64-elf-', '', 'i686-linux-gnu-'];

export interface Compiler {
  readonly command: ToolCommand;
  readonly family: 'gcc' | 'clang';
  readonly version: string;
  /** What it predefines when given no flags, which shows its defaults. */
  readonly macros: ReadonlyMap<string, string>;
}

/** Makes code for the guest. */
export interface Toolchain {
  readonly kind: 'system' | 'portable';
  /** For people, such as "i686-elf-gcc 13.2.0". */
  readonly name: string;
  readonly compiler: Compiler;
  readonly linker: ToolCommand;
  /** Another tool, such as objcopy, if the toolchain has it. */
  readonly utility: (name: string) => ToolCommand | undefined;
}

export interface Make {
  readonly path: string;
  readonly version: string;
}

export interface Tools {
  readonly make: Make;
  readonly guest: Toolchain;
  /** For mkfs, which runs on this machine. */
  readonly host: Compiler;
}

async function identify(command: ToolCommand, source = ''): Promise<Compiler | undefined> {
  const { status, stdout } = await runTool(command, ['-dM', '-E', '-x', 'c', '-'], {
    input: source,
  });
  const definitions = [...stdout.toString().matchAll(/^#define (__\w+) ?(.*)$/gm)];
  const macros = new Map(definitions.map(([, name, value]) => [name, value]));
  const version = /\d+(\.\d+)+/.exec(macros.get('__VERSION__') ?? '')?.[0];
  if (status !== 0 || version === undefined) return undefined;
  return { command, family: macros.has('__clang__') ? 'clang' : 'gcc', version, macros };
}

export async function findMake(): Promise<Make | undefined> {
  if (process.platform === 'win32') return undefined;
  for (const path of ['make', 'gmake'].flatMap((name) => findProgram(name) ?? [])) {
    const version = /^GNU Make (\S+)/.exec(
      (await runTool([path], ['--version'])).stdout.toString(),
    );
    if (version) return { path, version: version[1] };
  }
  return undefined;
}

export async function findHostCompiler(): Promise<Compiler | undefined> {
  for (const path of ['gcc', 'cc', 'clang'].flatMap((name) => findProgram(name) ?? [])) {
    const compiler = await identify([path], '#include <stdio.h>\n');
    if (compiler) return compiler;
  }
  return undefined;
}

/** Being on the PATH proves little: on a Mac, `gcc` is Apple's clang and `ld` knows no ELF. */
async function linksForI386(compiler: ToolCommand, linker: ToolCommand): Promise<boolean> {
  const cwd = mkdtempSync(join(tmpdir(), 'xv6-workbench-'));
  try {
    const input = 'void _start(void) {}\n';
    const flags = ['-fno-stack-protector', '-c', '-x', 'c', '-', '-o', 'probe.o'];
    await runTool(compiler, flags, { cwd, input });
    await runTool(linker, ['-m', 'elf_i386', '-o', 'probe', 'probe.o'], { cwd });
    return existsSync(join(cwd, 'probe')) && isGuestProgram(readFileSync(join(cwd, 'probe')));
  } finally {
    rmSync(cwd, { recursive: true, force: true });
  }
}

export async function findSystemToolchain(preferred?: string): Promise<Toolchain | undefined> {
  for (const prefix of preferred === undefined ? PREFIXES : [preferred, ...PREFIXES]) {
    const utility = (name: string): ToolCommand | undefined => {
      const path = findProgram(prefix + name);
      return path === undefined ? undefined : [path];
    };
    const [gcc, linker] = [utility('gcc'), utility('ld')];
    if (gcc === undefined || linker === undefined) continue;
    const command: ToolCommand = [...gcc, '-m32'];
    const [compiler, works] = await Promise.all([identify(command), linksForI386(command, linker)]);
    if (compiler && works) {
      return {
        kind: 'system',
        name: `${prefix}gcc ${compiler.version}`,
        compiler,
        linker,
        utility,
      };
    }
  }
  return undefined;
}

/** Looks where Node would look for the package, and where a .vsix carries the binary. */
function portableBinary(): string | undefined {
  const inPackage = `node_modules/@zigc/${process.platform}-${process.arch}/bin/zig`;
  const candidates = [join(packageRoot(), 'dist/toolchain/zig')];
  for (let folder = packageRoot(); ; folder = dirname(folder)) {
    candidates.push(join(folder, inPackage));
    if (dirname(folder) === folder) return candidates.find(isFile);
  }
}

export async function findPortableToolchain(): Promise<Toolchain | undefined> {
  const zig = portableBinary();
  if (zig === undefined) return undefined;
  try {
    // A .vsix is a zip file, and unpacking one may lose the run bit.
    if (!canRun(zig)) chmodSync(zig, 0o755);
  } catch {
    return undefined;
  }
  const compiler = await identify([zig, 'clang', '--target=i386-unknown-none-elf']);
  return (
    compiler && {
      kind: 'portable',
      name: `the portable clang ${compiler.version}`,
      compiler,
      linker: [zig, 'ld.lld'],
      utility: (name) => (name === 'ar' || name === 'ranlib' ? [zig, name] : undefined),
    }
  );
}

/** Changes when a tool is installed, removed or upgraded. Starts no process. */
export function toolsStamp(): string {
  const names = ['make', 'cc', ...PREFIXES.flatMap((prefix) => [`${prefix}gcc`, `${prefix}ld`])];
  const stamps = names
    .flatMap((name) => findProgram(name) ?? [])
    .map((path) => `${path} ${statOf(path)?.mtimeMs}`);
  return [...stamps, statOf(portableBinary() ?? '')?.size].join('\n');
}

/** The tools for a build, or else what is missing and how to get it. */
export async function findTools(choice: ToolchainChoice, prefix?: string): Promise<Tools | string> {
  const findGuest = async (): Promise<Toolchain | undefined> =>
    (choice === 'portable' ? undefined : await findSystemToolchain(prefix)) ??
    (choice === 'system' ? undefined : await findPortableToolchain());
  const [make, host, guest] = await Promise.all([findMake(), findHostCompiler(), findGuest()]);
  if (make && host && guest) return { make, host, guest };
  return describeMissing({ make, host, guest }, choice);
}

export function describeMissing(
  { make, host, guest }: Partial<Tools>,
  choice: ToolchainChoice,
): string {
  const missing = [
    ...(make ? [] : ['GNU make']),
    ...(host ? [] : ['a C compiler for mkfs']),
    ...(guest
      ? []
      : [choice === 'portable' ? 'the portable toolchain' : 'a compiler for the i386']),
  ];
  const advice = new Set([
    ...(make && host ? [] : [hostAdvice()]),
    ...(guest ? [] : [choice === 'portable' ? portableAdvice() : guestAdvice()]),
  ]);
  const list = listOf(missing);
  return `Building needs ${list}, which this machine lacks. ${[...advice].join(' ')}`;
}
