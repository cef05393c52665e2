import assert from 'node:assert/strict';
import { spawnSync, type SpawnSyncOptions, type SpawnSyncReturns } from 'node:child_process';
import { join } from 'node:path';
import { scratchFolder } from '../support/scratch';

const PATIENCE_MS = 500_000;

/** As in a user's shell, with none of what `npm run` told us about this checkout. */
export function userEnvironment(): NodeJS.ProcessEnv {
  const isOurs = (name: string): boolean =>
    /^(npm_(package|lifecycle|command)|npm_config_(local_|global_)?prefix|INIT_CWD)/.test(name);
  const kept = Object.entries(process.env).filter(([name]) => !isOurs(name));
  const folders = (process.env.PATH ?? '').split(':').filter((f) => !/node_modules/.test(f));
  return { ...Object.fromEntries(kept), PATH: folders.join(':') };
}

export function attempt(
  program: string,
  args: readonly string[],
  options: SpawnSyncOptions = {},
): SpawnSyncReturns<string> {
  const defaults = { cwd: scratchFolder(), env: userEnvironment(), timeout: PATIENCE_MS };
  return spawnSync(program, args, { ...defaults, ...options, encoding: 'utf8' });
}

/** Returns the standard output of a command that must succeed. */
export function succeed(...command: Parameters<typeof attempt>): string {
  const { status, stdout, stderr, error } = attempt(...command);
  assert.equal(status, 0, `${command[1].join(' ')}: ${error?.message ?? stdout + stderr}`);
  return stdout;
}

/** A machine with Node and nothing else. */
export function bareMachine(): SpawnSyncOptions {
  return { env: { PATH: '', XV6_WORKBENCH_CACHE: join(scratchFolder(), 'cache') } };
}
