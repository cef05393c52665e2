/** Findings as text for a person, and as JSON for a script. */

import { formatFrames } from '../../guest';
import { type Finding, FINDING_TITLES, type FindingPlace, type PlaceFrame } from './finding';
import { lineOf } from './places';

/** As in `sleep (proc.c:42)`. */
function describeFrame(frame: PlaceFrame): string {
  const where = frame.file === undefined ? frame.address : lineOf(frame);
  return where && where !== frame.function ? `${frame.function} (${where})` : frame.function;
}

function formatPlaceStack({ stack }: FindingPlace): string[] {
  return formatFrames(stack.map((frame) => ({ place: describeFrame(frame), trap: frame.trap })));
}

/** In whole lines. */
export function formatFinding({ kind, message, details, places, crashReport }: Finding): string {
  if (crashReport !== undefined) return crashReport;
  const stacks = places.flatMap((place) => [
    `${place.thread} ${place.description}:`,
    ...formatPlaceStack(place),
  ]);
  return [`${FINDING_TITLES[kind]}: ${message}`, ...details, ...stacks, ''].join('\n');
}

/** A finding with the arguments of the command that shows it again. */
export interface RepeatableFinding extends Finding {
  readonly rerun: readonly string[];
  /** In a hunt: how many schedules showed it. */
  readonly schedules?: number;
}

/** The text of a `--findings` file. `notices` say what was not looked for, and why. */
export function findingsToJson(
  findings: readonly RepeatableFinding[],
  notices: readonly string[],
): string {
  const entries = findings.map(({ kind, message, details, names, rerun, schedules, places }) => ({
    kind,
    message,
    details,
    names,
    rerun,
    schedules,
    places: places.map((place) => ({
      role: place.role,
      description: place.description,
      thread: place.thread,
      function: place.function,
      file: place.file,
      line: place.line,
      stack: place.stack,
    })),
  }));
  return `${JSON.stringify({ findings: entries, notices }, undefined, 2)}\n`;
}
