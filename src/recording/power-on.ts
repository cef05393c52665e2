import {
  createMachine,
  HostMemoryError,
  MAX_RAM_MEGABYTES,
  MIN_RAM_MEGABYTES,
} from '../../emulator';
import { type BuiltSystem, readDisks } from '../build';
import { UserError } from '../user-error';
import { NoRoomError } from './address-limit';
import { KeptDisk, readSnapshot } from './kept-disk';
import { checkRunOptions, type RunOptions } from './options';
import { describeOutdated, outdatedPrograms } from './outdated-programs';
import { Recording, type RecordingOutput } from './recording';
import { tuneV8 } from './tune-v8';

const DEFAULT_CPUS = 2;

/** A kernel seldom uses all that it asks for. One that does is stopped when it gets there. */
function ramFor(
  { memoryMegabytes: wanted }: BuiltSystem,
  output: RecordingOutput,
): number | undefined {
  if (wanted === undefined) return undefined;
  const request = `The Makefile's -m asks for ${wanted} MB of memory`;
  if (wanted < MIN_RAM_MEGABYTES) {
    throw new UserError(`${request}, which leaves none for a kernel. xv6 usually has -m 512.`);
  }
  if (wanted <= MAX_RAM_MEGABYTES) return wanted;
  output.onNotice?.(
    `${request}, but the emulator has at most ${MAX_RAM_MEGABYTES} MB. Keep PHYSTOP within that.`,
  );
  return MAX_RAM_MEGABYTES;
}

/** Makes a machine for a built system. It has not run yet. Dispose of it, to release `disk`. */
export async function powerOn(
  system: BuiltSystem,
  options: RunOptions = {},
  output: RecordingOutput = {},
): Promise<Recording> {
  checkRunOptions(options);
  const ramMegabytes = ramFor(system, output);
  const { boot, fs } = readDisks(system);
  const { disk: file, snapshot } = options;
  const disk = file && !snapshot ? await KeptDisk.open(file, fs, system.files) : undefined;
  try {
    const image = disk?.image ?? (file ? readSnapshot(file, fs, system.files) : fs);
    const outdated = file ? outdatedPrograms(image, fs) : [];
    if (file && outdated.length > 0)
      output.onNotice?.(describeOutdated(disk?.path ?? file, outdated));
    tuneV8();
    const machine = createMachine({
      disks: [boot, image],
      cpus: options.cpus ?? system.cpus ?? DEFAULT_CPUS,
      ramMegabytes,
      seed: options.seed,
      jitter: options.jitter,
      engine: options.engine,
    });
    return new Recording(machine, options, output, disk);
  } catch (error) {
    disk?.close();
    throw error instanceof HostMemoryError ? new NoRoomError() : error;
  }
}
