import { resolve } from 'node:path';
import { guestName, isProgramFile } from './artifacts';
import { buildTree } from './build-tree';
import { BuildCancelled } from './errors';
import { planBuild } from './plan';
import { loadPrebuilt } from './prebuilt';
import { resolveTree } from './tree/find-tree';
import type { BuildObserver, BuildOptions, BuiltSystem } from './types';

async function obtain(options: BuildOptions, observer: BuildObserver): Promise<BuiltSystem> {
  const tree = resolveTree(options.tree, options);
  const say = (line: string): void => observer.onOutput?.(`${line}\n`);
  if (options.build === false) {
    const system = loadPrebuilt(tree, options);
    if (options.schedFlag && options.schedFlag !== system.schedFlag) {
      say(`Nothing is built, so the images keep their policy. It may not be ${options.schedFlag}.`);
    }
    return system;
  }
  const plan = planBuild(tree, options);
  const system = await buildTree(plan, observer);
  for (const line of system.adjustments) say(`Adjusted: ${line}.`);
  if (plan.policyWarning) say(plan.policyWarning);
  return system;
}

/**
 * Gets a tree ready to boot: builds what changed, outside the user's folder, or with
 * `build: false` finds what is already there.
 */
export async function prepareSystem(
  options: BuildOptions,
  observer: BuildObserver = {},
): Promise<BuiltSystem> {
  let system: BuiltSystem;
  try {
    observer.signal?.throwIfAborted();
    system = await obtain(options, observer);
  } catch (error) {
    throw observer.signal?.aborted ? new BuildCancelled() : error;
  }
  const files = (options.files ?? []).map((file) => resolve(file));
  const programs = new Map(system.programs.map(({ name, elf }) => [name, elf]));
  for (const file of files) {
    if (isProgramFile(file)) programs.set(guestName(file), file);
    else programs.delete(guestName(file));
  }
  return { ...system, files, programs: [...programs].map(([name, elf]) => ({ name, elf })) };
}
