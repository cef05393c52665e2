import { type Command, InvalidArgumentError, Option } from 'commander';
import { resolve } from 'node:path';
import { type BuildOptions, resolveTree, TOOLCHAIN_CHOICES, type ToolchainChoice } from '../build';
import type { LaunchArguments } from '../debug-adapter/protocol';

/** What commander makes of `addBuildOptions`. */
export interface BuildFlags {
  readonly sched?: string;
  readonly schedVariable?: string;
  readonly make?: Readonly<Record<string, string>>;
  readonly toolchain?: ToolchainChoice;
  readonly optimizeForDebugging?: boolean;
  readonly build: boolean;
  readonly put?: readonly string[];
}

/** What commander makes of `addMachineOptions`. */
export interface MachineFlags {
  readonly disk?: string;
  readonly snapshot?: boolean;
  readonly cpus?: number;
  readonly seed?: number;
  readonly jitter?: boolean;
  readonly engine?: 'jit' | 'interpreter';
  readonly console?: 'screen' | 'serial';
  readonly command?: readonly string[];
  readonly prompt?: string;
  /** In seconds. */
  readonly timeout?: number;
}

export const TREE_HELP = 'an xv6 folder (default: the current one, else the bundled system)';

export function collect(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}

function collectVariable(text: string, earlier: object = {}): Record<string, string> {
  const equals = text.indexOf('=');
  if (equals < 1) throw new InvalidArgumentError('Write it as NAME=VALUE.');
  return { ...earlier, [text.slice(0, equals)]: text.slice(equals + 1) };
}

export function integerIn(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`It must be a whole number from ${least} to ${most}.`);
  };
}

export function seconds(text: string): number {
  // Node's timers fire at once when given more than 2^31 ms.
  if (Number(text) > 0 && Number(text) <= 2_000_000) return Number(text);
  throw new InvalidArgumentError('It must be a number of seconds above 0, at most 2000000.');
}

export function regularExpression(text: string): string {
  try {
    new RegExp(text);
  } catch (error) {
    throw new InvalidArgumentError(`${(error as Error).message}.`);
  }
  return text;
}

/** Those that also suit a command that builds every policy. */
export function addMakeOptions(command: Command): Command {
  return command
    .option('--sched-variable <name>', 'the make variable for the policy, if not SCHEDFLAG')
    .option('--make <name=value>', 'another make variable (repeatable)', collectVariable)
    .addOption(new Option('--toolchain <which>', 'which compiler').choices(TOOLCHAIN_CHOICES));
}

export function addBuildOptions(command: Command): Command {
  command.option('--sched <name>', 'scheduling policy, passed to make as SCHEDFLAG');
  return addMakeOptions(command)
    .option('--optimize-for-debugging', "compile with -Og in place of the tree's own level")
    .option('--no-build', 'use the images and ELF files already in the tree')
    .option('--put <file>', "add a host file to the guest's disk (repeatable)", collect);
}

/** The help for those options whose meaning depends on the command. */
const RUN_HELP = {
  disk: 'use this image as the file system, and keep changes in it',
  snapshot: 'with --disk: start from that image, but leave it unchanged',
  seed: 'varies how CPUs interleave (default: 0)',
  jitter: 'vary the timing as the seed decides, to bring out races',
  timeout: 'give up, and say what each CPU was doing',
};

export function addMachineOptions(command: Command, help = RUN_HELP): Command {
  return command
    .option('--disk <file>', help.disk)
    .option('--snapshot', help.snapshot)
    .option('--cpus <n>', "1 to 8 (default: the Makefile's CPUS, else 2)", integerIn(1, 8))
    .option('--seed <n>', help.seed, integerIn(0, 2 ** 32 - 1))
    .option('--jitter', help.jitter)
    .addOption(new Option('--engine <name>', 'default: jit').choices(['jit', 'interpreter']))
    .addOption(
      new Option(
        '--console <kind>',
        'default: screen, unless the kernel prints only to serial',
      ).choices(['screen', 'serial']),
    )
    .option('-c, --command <text>', 'type this at the next prompt (repeatable)', collect)
    .option('--prompt <regex>', 'the prompt, if it is not "$ "', regularExpression)
    .option('--timeout <seconds>', help.timeout, seconds);
}

export function toBuildOptions(tree: string | undefined, flags: BuildFlags): BuildOptions {
  const folder = resolveTree(tree, flags);
  // Someone in the wrong folder would otherwise wonder why their changes do nothing.
  if (tree === undefined && folder !== process.cwd() && process.stderr.isTTY) {
    console.error('This is not the top folder of an xv6, so the bundled system is used.');
  }
  return {
    tree: folder,
    schedFlag: flags.sched,
    schedVariable: flags.schedVariable,
    makeVariables: flags.make,
    toolchain: flags.toolchain,
    optimizeForDebugging: flags.optimizeForDebugging,
    build: flags.build,
    files: flags.put?.map((file) => resolve(file)),
  };
}

export function toLaunchArguments(
  tree: string | undefined,
  flags: BuildFlags & MachineFlags,
): BuildOptions & LaunchArguments {
  return {
    ...toBuildOptions(tree, flags),
    disk: flags.disk === undefined ? undefined : resolve(flags.disk),
    snapshot: flags.snapshot,
    cpus: flags.cpus,
    seed: flags.seed,
    jitter: flags.jitter,
    engine: flags.engine,
    console: flags.console,
    commands: flags.command,
    prompt: flags.prompt,
  };
}
