import { spawnSync } from 'node:child_process';
import { dirname } from 'node:path';

export const root = dirname(import.meta.dirname);

/** Runs a step that must succeed. It leaves our standard input and output to the guest. */
export function step(program, args, options = {}) {
  const { status, error } = spawnSync(program, args, {
    cwd: root,
    stdio: ['ignore', 2, 2],
    ...options,
  });
  if (status === 0) return;
  console.error(error?.message ?? `This failed: ${program} ${args.join(' ')}`);
  process.exit(1);
}

/** The npm that started us, since on Windows the one on the PATH needs a shell. */
export function npm(args, options) {
  const script = process.env.npm_execpath;
  if (script?.endsWith('npm-cli.js')) step(process.execPath, [script, ...args], options);
  else step('npm', args, options);
}
