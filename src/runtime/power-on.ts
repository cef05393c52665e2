import { createMachine } from '../../emulator';
import { type BuiltSystem, readDisks } from '../build';
import { KeptDisk } from './kept-disk';
import { checkRunOptions, type RunOptions } from './options';
import { describeOutdated, outdatedPrograms } from './outdated-programs';
import { Runtime, type RuntimeObserver } from './runtime';
import { tuneV8 } from './tune-v8';

const DEFAULT_CPUS = 2;

/** Makes a machine for a built system. It has not run yet. Dispose of it, to release `disk`. */
export async function powerOn(
  system: BuiltSystem,
  options: RunOptions = {},
  observer: RuntimeObserver = {},
): Promise<Runtime> {
  checkRunOptions(options);
  const { boot, fs } = readDisks(system);
  const disk = options.disk ? await KeptDisk.open(options.disk, fs, system.files) : undefined;
  try {
    const outdated = disk ? outdatedPrograms(disk.image, fs) : [];
    if (disk && outdated.length > 0) observer.onNotice?.(describeOutdated(disk.path, outdated));
    tuneV8();
    const machine = createMachine({
      disks: [boot, disk?.image ?? fs],
      cpus: options.cpus ?? system.cpus ?? DEFAULT_CPUS,
      seed: options.seed,
      engine: options.engine,
    });
    return new Runtime(machine, options, observer, disk);
  } catch (error) {
    disk?.close();
    throw error;
  }
}
