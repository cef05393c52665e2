import { parseIgnoreRule } from '../analyses/findings';
import {
  BuildError,
  type BuiltSystem,
  prepareSystem,
  resolveTree,
  TOOLCHAIN_CHOICES,
} from '../build';
import { checkRunOptions, type TimedInput } from '../recording';
import type { Arguments } from './arguments';
import { BuildProgress } from './build-progress';
import type { Client } from './client';
import type { Destination, LaunchArguments } from './protocol';

export function readDestination(args: Arguments): Destination {
  return {
    position: args.integer('position', { max: Number.MAX_SAFE_INTEGER }),
    pid: args.has('pid') ? args.integer('pid') : undefined,
    threadId: args.has('threadId') ? args.integer('threadId') : undefined,
    hiddenFrames: args.integer('hiddenFrames', { fallback: 0 }),
    text: args.optionalString('text'),
    direct: args.boolean('direct'),
  };
}

function readTimedInput(args: Arguments): TimedInput[] {
  return args.objects('input').map((each) => ({
    time: each.integer('time', { max: Number.MAX_SAFE_INTEGER }),
    text: each.string('text'),
  }));
}

/** launch.json can hold anything, so all is checked before the build begins. */
export function readLaunchArguments(args: Arguments): LaunchArguments {
  const variables = args.object('makeVariables');
  checkRunOptions(args.raw);
  args.strings('ignore').forEach(parseIgnoreRule);
  return {
    ...args.raw,
    tree: args.optionalString('tree'),
    schedFlag: args.optionalString('schedFlag'),
    schedVariable: args.optionalString('schedVariable'),
    makeVariables: Object.fromEntries(
      Object.entries(variables.raw).map(([name, value]) => [
        name,
        typeof value === 'number' ? String(value) : variables.string(name),
      ]),
    ),
    toolchain: args.has('toolchain')
      ? args.oneOf('toolchain', TOOLCHAIN_CHOICES, 'auto')
      : undefined,
    optimizeForDebugging: args.boolean('optimizeForDebugging'),
    build: args.boolean('build', true),
    files: args.strings('files'),
    sanitize: args.boolean('sanitize'),
    stopOnEntry: args.boolean('stopOnEntry'),
    input: readTimedInput(args),
    stopAt: args.has('stopAt') ? readDestination(args.object('stopAt')) : undefined,
    noDebug: args.boolean('noDebug'),
  };
}

/** Builds, with the log, progress and diagnostics going to the client. */
export async function buildFor(
  client: Client,
  launch: LaunchArguments,
  signal: AbortSignal,
): Promise<BuiltSystem> {
  const tree = resolveTree(launch.tree, launch);
  const progress = new BuildProgress(client);
  try {
    const system = await prepareSystem(
      { ...launch, tree },
      {
        signal,
        onOutput: (output) => client.print(output, 'console'),
        onProgress: (message) => progress.report(message),
      },
    );
    client.event('xv6/diagnostics', { tree: system.tree, diagnostics: system.diagnostics });
    return system;
  } catch (error) {
    if (error instanceof BuildError) {
      client.event('xv6/diagnostics', { tree: error.tree, diagnostics: error.diagnostics });
    }
    throw error;
  } finally {
    progress.end();
  }
}
