import { createMachine, HostMemoryError } from '../../emulator';
import { MAX_RAM_MEGABYTES, MIN_RAM_MEGABYTES } from '../../emulator/machine';
import { type BuiltSystem, readDisks } from '../build';
import { UserError } from '../user-error';
import { NoRoomError } from './address-limit';
import { KeptDisk } from './kept-disk';
import { checkRunOptions, type RunOptions } from './options';
import { describeOutdated, outdatedPrograms } from './outdated-programs';
import { Runtime, type RuntimeObserver } from './runtime';
import { tuneV8 } from './tune-v8';

const DEFAULT_CPUS = 2;

/** A kernel seldom uses all that it asks for. One that does is stopped when it gets there. */
function ramFor(
  { memoryMegabytes: wanted }: BuiltSystem,
  observer: RuntimeObserver,
): number | undefined {
  if (wanted === undefined) return undefined;
  const request = `The Makefile's -m asks for ${wanted} MB of memory`;
  if (wanted < MIN_RAM_MEGABYTES) {
    throw new UserError(`${request}, which leaves none for a kernel. xv6 usually has -m 512.`);
  }
  if (wanted <= MAX_RAM_MEGABYTES) return wanted;
  observer.onNotice?.(
    `${request}, but the emulator has at most ${MAX_RAM_MEGABYTES} MB. Keep PHYSTOP within that.`,
  );
  return MAX_RAM_MEGABYTES;
}

/** Makes a machine for a built system. It has not run yet. Dispose of it, to release `disk`. */
export async function powerOn(
  system: BuiltSystem,
  options: RunOptions = {},
  observer: RuntimeObserver = {},
): Promise<Runtime> {
  checkRunOptions(options);
  const ramMegabytes = ramFor(system, observer);
  const { boot, fs } = readDisks(system);
  const disk = options.disk ? await KeptDisk.open(options.disk, fs, system.files) : undefined;
  try {
    const outdated = disk ? outdatedPrograms(disk.image, fs) : [];
    if (disk && outdated.length > 0) observer.onNotice?.(describeOutdated(disk.path, outdated));
    tuneV8();
    const machine = createMachine({
      disks: [boot, disk?.image ?? fs],
      cpus: options.cpus ?? system.cpus ?? DEFAULT_CPUS,
      ramMegabytes,
      seed: options.seed,
      engine: options.engine,
    });
    return new Runtime(machine, options, observer, disk);
  } catch (error) {
    disk?.close();
    throw error instanceof HostMemoryError ? new NoRoomError() : error;
  }
}
