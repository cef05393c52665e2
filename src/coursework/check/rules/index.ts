import type { Policy } from '../../assignment';
import type { Check } from '../check';
import { CONSOLE_CHECKS } from './console';
import { DML_CHECKS } from './dml';
import { FCFS_CHECKS } from './fcfs';
import { HISTORY_CHECKS } from './history';
import { PROGRAM_CHECKS } from './programs';
import { SML_CHECKS } from './sml';
import { SML_SANITY_CHECK } from './sml-sanity';
import { STATISTICS_CHECKS } from './statistics';
import { BUILD_CHECKS } from './build';
import { DEFAULT_CHECKS } from './turns';

/** In the order of the assignment, which is that of every report. */
export const CHECKS: readonly Check[] = [
  ...BUILD_CHECKS,
  ...CONSOLE_CHECKS,
  ...HISTORY_CHECKS,
  ...STATISTICS_CHECKS,
  ...DEFAULT_CHECKS,
  ...FCFS_CHECKS,
  ...SML_CHECKS,
  ...DML_CHECKS,
  ...PROGRAM_CHECKS,
  SML_SANITY_CHECK,
];

/** By what comes before the dot of an id. */
export const GROUP_TITLES: Readonly<Record<string, string>> = {
  build: 'Building',
  console: 'Line editing',
  history: 'History',
  stats: 'Statistics',
  default: 'DEFAULT',
  fcfs: 'FCFS',
  sml: 'SML',
  dml: 'DML',
  sanity: 'Test programs',
};

export const groupOf = (id: string): string => id.split('.')[0];

/** For each policy, a check that stock xv6's scheduler fails. */
export const HALLMARKS: Readonly<Record<Policy, string>> = {
  DEFAULT: 'default.quantum',
  FCFS: 'fcfs.preemption',
  SML: 'sml.order',
  DML: 'dml.order',
};

/** Some other scheduler might pass such a check, so it fails in a tree that lacks the policy. */
export function dependsOnPolicy({ policy, holdsWithoutPolicy }: Check): boolean {
  return policy !== undefined && !holdsWithoutPolicy;
}
