/** Which commit a patch starts from, and whether work may be missing because of it. */

import { realpathSync } from 'node:fs';
import { relative } from 'node:path';
import { PROJECT_ORIGIN } from '../../build';
import { UserError } from '../../user-error';
import { count } from '../text';
import { Git } from './git';
import { type Commit, describeCommit, isProjectStart, TreeHistory } from './history';

/** A clone knows `origin` by itself. A repository that was given its remote later may not. */
const USUAL_BASES = ['origin', 'origin/master', 'origin/main'];

/** The commit to compare with is not there, or is no use, so another has to be named. */
export class UnknownBase extends UserError {
  constructor(
    readonly problem: string,
    likely: Commit | undefined,
  ) {
    super(`${problem} ${suggestBase(likely)}`);
  }
}

export interface Base {
  /** As the user knows it, such as `origin`. */
  readonly name: string;
  readonly commit: Commit;
  /** Why this is probably not the xv6 that was handed out. */
  readonly doubt?: string;
  /** The commit that probably is, if the history has one. */
  readonly likely?: Commit;
}

/** Commits to offer as the base. */
export interface BaseChoices {
  /** Absent if the repository has no `origin`. */
  readonly usual?: Base;
  readonly likely?: Commit;
  /** The current branch, newest first. */
  readonly commits: readonly Commit[];
}

export function describeBase({ name, commit }: Base): string {
  return commit.hash.startsWith(name)
    ? describeCommit(commit)
    : `${name} (${describeCommit(commit)})`;
}

/** The sentence that names the way out, for the command line. */
export function suggestBase(likely: Commit | undefined): string {
  return likely
    ? `You probably started from ${describeCommit(likely)}. If so, add --base ${likely.shortHash}.`
    : 'Name the commit that you started from with --base. If this repository has none, clone the xv6 that you were given, and copy your files over it.';
}

/** An xv6 folder in its repository. */
export class Repository {
  private readonly history: TreeHistory;

  private constructor(
    readonly git: Git,
    /** From the top of the repository. */
    readonly treePath: string,
  ) {
    this.history = new TreeHistory(git, treePath);
  }

  static async of(tree: string): Promise<Repository> {
    const git = await Git.around(tree);
    return new Repository(git, relative(git.cwd, realpathSync(tree)));
  }

  /** The commit that is named, or else the usual one. */
  async base(name: string | undefined): Promise<Base> {
    const base = name === undefined ? await this.usualBase() : await this.judge(name, true);
    if (base) return base;
    const { likely } = await this.choices();
    throw new UnknownBase(`This repository has no commit "${name ?? 'origin'}".`, likely);
  }

  async choices(): Promise<BaseChoices> {
    const usual = await this.usualBase();
    const commits = await this.lineOf('HEAD');
    if (usual || commits.length === 0) return { usual, likely: usual?.likely, commits };
    return { likely: await this.history.likelyStart(commits), commits };
  }

  private lineOf(commit: string): Promise<Commit[]> {
    return this.history.log('--first-parent', commit);
  }

  private async usualBase(): Promise<Base | undefined> {
    const origin = await this.git.lineIfAny('symbolic-ref', '-q', 'refs/remotes/origin/HEAD');
    const first = origin === PROJECT_ORIGIN ? (await this.lineOf('HEAD')).at(-1) : undefined;
    if (first && isProjectStart(first) && !(await this.hashOf('origin'))) {
      return { name: "the project's first commit", commit: first };
    }
    for (const name of USUAL_BASES) {
      const base = await this.judge(name, false);
      if (base) return base;
    }
    return undefined;
  }

  private hashOf(name: string): Promise<string | undefined> {
    return this.git.lineIfAny('rev-parse', '--verify', '--end-of-options', `${name}^{commit}`);
  }

  /** Undefined if there is no such commit. */
  private async judge(name: string, isChosen: boolean): Promise<Base | undefined> {
    const hash = await this.hashOf(name);
    if (hash === undefined) return undefined;
    const line = await this.lineOf(hash);
    const [commit] = line;
    if (!commit) throw new UserError(`git cannot read the history of ${name}. Run git fsck.`);
    const doubted = (doubt: string, likely: Commit | undefined): Base => ({
      ...{ name, commit, doubt },
      likely: likely?.hash === hash ? undefined : likely,
    });

    if (!(await this.history.holdsXv6(commit))) {
      const own = await this.lineOf('HEAD');
      const likely = own.length > 0 ? await this.history.likelyStart(own) : undefined;
      return doubted(`${name} has no xv6 in it, so the patch would add every file.`, likely);
    }
    // A project made by `new` has the assignment solved from its first commit on.
    const first = line[line.length - 1];
    const isProject = isProjectStart(first);
    const start = isProject ? first : await this.history.likelyStart(line);
    const solved = isProject ? [] : await this.history.solvedParts(commit);
    if (solved.length > 0) {
      const parts = solved.join(', ');
      return doubted(`${name} already holds work (${parts}), which the patch leaves out.`, start);
    }
    // Someone who names a commit may well mean one after their earlier work.
    if (!isChosen && start !== commit) {
      const commits = count((await this.history.log(hash, `^${start.hash}`)).length, 'commit');
      const whose = isProject ? 'made since the project began' : 'that you seem to have made';
      return doubted(
        `${name} already holds ${commits} ${whose}, which the patch leaves out.`,
        start,
      );
    }
    const shared = await this.git.lineIfAny('merge-base', hash, 'HEAD');
    if (shared !== undefined && shared !== hash) {
      const commits = count((await this.history.log(hash, '^HEAD')).length, 'commit');
      const doubt = `${name} has ${commits} that your branch lacks, which the patch would undo unless you pull first.`;
      return doubted(doubt, (await this.history.log('-1', shared))[0]);
    }
    return { name, commit };
  }
}
