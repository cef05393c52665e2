/** What a repository's commits say about where the handed-out xv6 ends and the work begins. */

import { basename } from 'node:path';
import { PROJECT_START } from '../../build';
import type { Git } from './git';

export interface Commit {
  readonly hash: string;
  /** Unique in the repository, and short enough to type. */
  readonly shortHash: string;
  /** As YYYY-MM-DD. */
  readonly date: string;
  readonly subject: string;
  readonly author: string;
  readonly email: string;
}

/** Words that the assignment adds to xv6's code, and the programs that it asks for. */
const ASSIGNMENT_WORDS = ['FCFS', 'SML', 'DML', 'wait2', 'set_prio', 'MAX_HISTORY'];
const ASSIGNMENT_PROGRAM = /^(sml)?sanity\.c$/i;

export const describeCommit = ({ shortHash, date, subject }: Commit): string =>
  `${shortHash}, ${date}, "${subject}"`;

export const isProjectStart = (commit: Commit): boolean => commit.subject === PROJECT_START;

/** The history of one xv6 folder. */
export class TreeHistory {
  constructor(
    private readonly git: Git,
    private readonly treePath: string,
  ) {}

  /** Newest first. */
  async log(...range: string[]): Promise<Commit[]> {
    const format = ['--date=short', '--format=%H%n%h%n%ad%n%an%n%ae%n%s', '--encoding=UTF-8'];
    const entries = (await this.git.lineIfAny('log', '-z', ...format, ...range, '--')) ?? '';
    return entries
      .split('\0')
      .filter(Boolean)
      .map((entry) => {
        const [hash, shortHash, date, author, email, subject] = entry.split('\n');
        return { hash, shortHash, date, author, email, subject };
      });
  }

  async holdsXv6(commit: Commit): Promise<boolean> {
    return (await this.files(commit)).some((path) => /(^|\/)(gnu)?makefile$/i.test(path));
  }

  /** The parts of the assignment that a commit has, by name. */
  async solvedParts(commit: Commit): Promise<string[]> {
    const files = await this.files(commit);
    const code = files.filter((path) => /\.[ch]$/.test(path));
    const patterns = ASSIGNMENT_WORDS.flatMap((word) => ['-e', word]);
    const options = ['-h', '-o', '-I', '-F', '--no-color', '--no-line-number', '--no-column'];
    const found =
      code.length === 0
        ? ''
        : await this.git.lineIfAny('grep', ...options, ...patterns, commit.hash, '--', ...code);
    const words = new Set(found?.split('\n'));
    return [
      ...ASSIGNMENT_WORDS.filter((word) => words.has(word)),
      ...code.map((path) => basename(path)).filter((name) => ASSIGNMENT_PROGRAM.test(name)),
    ];
  }

  /**
   * The newest commit in `line`, a branch from its tip backwards, that has no work in it yet. Work
   * is any part of the assignment, and whatever was committed just before by the people who did it.
   */
  async likelyStart(line: readonly Commit[]): Promise<Commit> {
    const holdsWork = async (commit: Commit): Promise<boolean> =>
      (await this.solvedParts(commit)).length > 0;
    const oldest = (await countWhile(line, (commit) => this.holdsXv6(commit))) - 1;
    if (oldest <= 0) return line[0];
    let index = Math.min(oldest, await countWhile(line, holdsWork));
    const team = await this.namesSince(line[index], line[0]);
    const isByTeam = ({ author, email }: Commit): boolean => team.has(author) || team.has(email);
    while (index < oldest && isByTeam(line[index])) index++;
    return line[index];
  }

  /** The user's name and address, and those of all who have committed since `start`. */
  private async namesSince(start: Commit, tip: Commit): Promise<Set<string>> {
    const later = await this.log('--ignore-missing', 'HEAD', tip.hash, `^${start.hash}`);
    const names = [
      await this.git.lineIfAny('config', 'user.name'),
      await this.git.lineIfAny('config', 'user.email'),
      ...later.flatMap(({ author, email }) => [author, email]),
    ];
    return new Set(names.flatMap((name) => name || []));
  }

  private files(commit: Commit): Promise<string[]> {
    return this.git.list('ls-tree', '-r', '--name-only', commit.hash, '--', this.treePath || '.');
  }
}

/** How many items pass, given that those that do come first. It bisects, since each test runs git. */
async function countWhile<T>(
  items: readonly T[],
  passes: (item: T) => Promise<boolean>,
): Promise<number> {
  if (!(await passes(items[0]))) return 0;
  let [low, high] = [1, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (await passes(items[middle])) low = middle + 1;
    else high = middle;
  }
  return low;
}
