import { basename } from 'node:path';
import { formatAddress } from '../arch';
import { describeActivity } from './cpu-activity';
import type { Guest } from './guest';
import { type Frame, stackOf } from './stack';
import { describeThread } from './threads';

export interface Explanation {
  /** One sentence. */
  readonly summary: string;
  /** Further sentences, one to a line. */
  readonly details: readonly string[];
  readonly frames: readonly Frame[];
}

/** Of a very deep stack, as runaway recursion makes, only the two ends are shown. */
const FIRST_FRAMES = 16;
const LAST_FRAMES = 4;

/** As in `sleep (proc.c:42)`. */
export function describePlace({ name, source, image, pc }: Frame): string {
  if (source) return `${name} (${basename(source.file)}:${source.line})`;
  const address = image && formatAddress(pc, image.architecture);
  return address && name !== address ? `${name} (${address})` : name;
}

export function formatStack(frames: readonly Frame[]): string[] {
  return formatFrames(
    frames.map((frame) => ({ place: describePlace(frame), trap: frame.trap?.name })),
  );
}

/** As `formatStack`, for frames that are already in words. */
export function formatFrames(frames: readonly { place: string; trap?: string }[]): string[] {
  const lines = frames.map(({ place, trap }, index) => [
    ...(trap && index > 0 ? [`  -- ${trap} --`] : []),
    `  at ${place}`,
  ]);
  const surplus = lines.length - FIRST_FRAMES - LAST_FRAMES;
  if (surplus > 1) lines.splice(FIRST_FRAMES, surplus, [`  ... ${surplus} more frames`]);
  return lines.flat();
}

/** The explanation and the stack, in whole lines. */
export function formatCrash({ summary, details, frames }: Explanation): string {
  return [summary, ...details, ...formatStack(frames), ''].join('\n');
}

/** What each CPU is doing, with its stack, in whole lines. */
export function describeCpus(guest: Guest): string {
  const lines = guest.machine.cpus.flatMap((cpu) => {
    if (cpu.activity === 'unstarted') return [`CPU ${cpu.index} has not been started.`];
    const thread = guest.threadOn(cpu);
    const activity = describeActivity(guest, cpu);
    const whose = thread.process ? ` in ${describeThread(thread)}` : '';
    return [`CPU ${cpu.index} is ${activity}${whose}:`, ...formatStack(stackOf(guest, thread))];
  });
  return [...lines, ''].join('\n');
}
