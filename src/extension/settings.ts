import { basename } from 'node:path';
import * as vscode from 'vscode';
import type { BuildOptions } from '../build';
import type { RunOptions } from '../recording';

/** Each setting `xv6.NAME` is the default of the launch attribute of that name. */
const NAMES = [
  'schedVariable',
  'makeVariables',
  'toolchain',
  'optimizeForDebugging',
  'cpus',
  'console',
  'prompt',
] as const;

export type Settings = Pick<BuildOptions & RunOptions, (typeof NAMES)[number]>;

export function settingsFor(tree: string): Settings {
  const configuration = vscode.workspace.getConfiguration('xv6', vscode.Uri.file(tree));
  // A setting with no default, such as `cpus`, reads as null.
  const entries = NAMES.map((name) => [name, configuration.get(name) ?? undefined]);
  // VS Code hands out objects as proxies, which cannot be sent to a worker.
  return JSON.parse(JSON.stringify(Object.fromEntries(entries))) as Settings;
}

export function lacksPolicies(tree: string, variable = settingsFor(tree).schedVariable): string {
  return `${basename(tree)} does not use ${variable}, so it has one scheduler. If another make variable picks it, name that in the setting xv6.schedVariable.`;
}
