import { FINDING_TITLES } from '../../analyses/findings';
import { count } from '../text';
import type { HuntResult, UnfinishedSchedule } from './tally';

/** What a hunt came to, in a sentence. It claims no more than was tried. */
export function summarizeHunt({ findings, planned, tried, unfinished }: HuntResult): string {
  const what = findings.length === 0 ? 'No findings' : count(findings.length, 'finding');
  const where = tried < planned ? `${tried} of ${planned} schedules` : count(tried, 'schedule');
  const rest = unfinished.length > 0 ? `, of which ${unfinished.length} did not end` : '';
  return `${what} in ${where}${rest}.`;
}

/** A line for each finding, with the number of schedules that showed it. */
export function listFindings({ findings }: HuntResult): string[] {
  return findings.map(
    ({ kind, message, schedules }) =>
      `  In ${count(schedules, 'schedule')}: ${FINDING_TITLES[kind]}: ${message}`,
  );
}

export function describeUnfinished({ launch, reason, timeout, state }: UnfinishedSchedule): string {
  const why = {
    stuck: 'could not go on, and no finding says why',
    input: 'never came to a prompt. If the shell\'s is not "$ ", set the option "prompt"',
    timeout: `was given up after ${timeout} s. It may hang, or only be slow`,
  };
  return `The schedule with seed ${launch.seed} ${why[reason]}.\n${state}`;
}
