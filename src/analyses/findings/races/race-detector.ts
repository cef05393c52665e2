/** Finds data races: those that a run shows, and those that only its timing hides. */

import { CodeRoles, CurrentTasks, UnknownLayout } from '../../../guest';
import type { Detector, Watch } from '../detector';
import { Ownership } from './ownership';
import { RaceJudge } from './race-judge';
import { TraceFollower } from './trace-follower';

function followTrace(watch: Watch): void {
  const { guest, events } = watch;
  const { kernel, kernelOffset } = guest.symbols;
  if (!kernel?.hasDebugInfo) throw new UnknownLayout('it has no debug information');
  const sections = kernel.elf.sections.filter(({ loaded, writable }) => loaded && writable);
  const data = {
    start: Math.min(...sections.map(({ start }) => start)) - kernelOffset,
    end: Math.max(...sections.map(({ end }) => end)) - kernelOffset,
  };
  const ownership = new Ownership(guest, new CurrentTasks(guest, kernel));
  const judge = new RaceJudge(watch, kernel);
  const follower = new TraceFollower(guest, data, new CodeRoles(kernel), ownership, judge);
  events.onTrace((batch) => follower.follow(batch));
}

export const raceDetector: Detector = {
  kinds: ['race'],
  inspect(watch) {
    try {
      followTrace(watch);
    } catch (error) {
      if (!(error instanceof UnknownLayout)) throw error;
      watch.switchOff(`the kernel is not recognised: ${error.message}`);
    }
    return undefined;
  },
};
