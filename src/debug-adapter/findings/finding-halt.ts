/** Where a finding stops the run, and whom it shows. */

import { type Finding, FINDING_TITLES } from '../../analyses/findings';
import { type Guest, stackOf } from '../../guest';
import { busiestThread } from '../execution/arrival';
import type { Halt } from '../execution/halt';
import type { Runner } from '../execution/runner';

/** A stop that went further back than this, of its own accord, would take output off the screen. */
const MAX_STEPS_BACK = 50_000_000;

function haltFor(finding: Finding, threadId: number, hiddenFrames?: number): Halt {
  const { kind, message: description } = finding;
  const badge = FINDING_TITLES[kind];
  return { reason: 'exception', finding, description, badge, threadId, hiddenFrames };
}

/** Stays where the run is, as when it is stuck, and shows the first party that is still at its place. */
export function haltInPlace(guest: Guest, finding: Finding): Halt {
  const parties = finding.places.flatMap((place) => {
    const thread = guest.thread(place.threadId);
    if (!thread) return [];
    const frames = stackOf(guest, thread);
    // Its callers must match too, but not the line of a loop, which moves.
    const depth = frames.length - place.stack.length;
    const isThere = place.stack.every(({ function: name, line }, index) => {
      const frame = frames[depth + index];
      return frame?.name === name && (frame.source?.line === line || depth + index === 0);
    });
    return { threadId: thread.id, depth: isThere ? depth : undefined };
  });
  const party = parties.find(({ depth }) => depth !== undefined) ?? parties.at(0);
  return haltFor(finding, party?.threadId ?? busiestThread(guest), party?.depth);
}

/**
 * Goes to the finding's latest place, which is where it came to light. At an earlier one,
 * the variables would not yet show anything wrong.
 */
export async function haltWhereNoticed(runner: Runner, finding: Finding): Promise<Halt> {
  const { guest, catchUp } = runner;
  const here = guest.machine.position;
  const latest = Math.max(...finding.places.map(({ position }) => position));
  const place = finding.places.find(({ position }) => position === latest);
  if (!place || here - latest > MAX_STEPS_BACK) return haltInPlace(guest, finding);
  if (latest < here) {
    catchUp.setBack(latest, here - 1);
    await runner.away(() => runner.seek(latest));
  }
  return haltFor(finding, place.threadId, place.hiddenFrames);
}
