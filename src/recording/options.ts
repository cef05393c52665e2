import { type Engine, MAX_CPUS } from '../../emulator';
import type { ConsoleKind } from '../console';
import { UserError } from '../user-error';

/** How to run a built system. The names are those of the launch attributes. */
export interface RunOptions {
  /** The image that keeps the file system from run to run. */
  readonly disk?: string;
  /** Start from `disk`, but leave it unchanged. */
  readonly snapshot?: boolean;
  readonly cpus?: number;
  readonly seed?: number;
  /** Varies the timing as the seed decides, to bring out races. */
  readonly jitter?: boolean;
  readonly engine?: Engine;
  readonly console?: ConsoleKind;
  /** Typed at successive prompts, each followed by Enter. */
  readonly commands?: readonly string[];
  /** A regular expression for the end of the shell's prompt. */
  readonly prompt?: string;
}

function isIntegerIn(least: number, most: number): (value: unknown) => boolean {
  return (value) => Number.isInteger(value) && Number(value) >= least && Number(value) <= most;
}

function isBoolean(value: unknown): boolean {
  return typeof value === 'boolean';
}

function isText(value: unknown): value is string {
  return typeof value === 'string';
}

function isRegularExpression(value: unknown): boolean {
  try {
    return isText(value) && value !== '' && Boolean(new RegExp(value));
  } catch {
    return false;
  }
}

const RULES: Record<keyof RunOptions, [string, (value: unknown) => boolean]> = {
  disk: ['the path of a file', (value) => isText(value) && value !== ''],
  snapshot: ['true or false', isBoolean],
  cpus: [`a whole number from 1 to ${MAX_CPUS}`, isIntegerIn(1, MAX_CPUS)],
  seed: ['a whole number from 0 to 4294967295', isIntegerIn(0, 2 ** 32 - 1)],
  jitter: ['true or false', isBoolean],
  engine: ['"jit" or "interpreter"', (value) => value === 'jit' || value === 'interpreter'],
  console: ['"screen" or "serial"', (value) => value === 'screen' || value === 'serial'],
  commands: ['a list of strings', (value) => Array.isArray(value) && value.every(isText)],
  prompt: ['a regular expression', isRegularExpression],
};

/** Options come from launch.json, so their types are only a hope. Check before a slow build. */
export function checkRunOptions(options: RunOptions): void {
  for (const [name, [expected, isValid]] of Object.entries(RULES)) {
    const value = options[name as keyof RunOptions];
    if (value === undefined || isValid(value)) continue;
    throw new UserError(
      `"${name}" must be ${expected}, not ${JSON.stringify(value).slice(0, 80)}.`,
    );
  }
}
