import { mkdirSync, realpathSync } from 'node:fs';
import { delimiter, join, relative, resolve } from 'node:path';
import { readSources, withoutProducts } from '../../build';
import { UserError } from '../../user-error';
import { ProgramFailed, runProgram } from './tools';

/** A clone knows `origin` by itself. A repository that was given its remote later may not. */
const USUAL_BASES = ['origin', 'origin/master', 'origin/main'];
/** What is never part of a submission, and is not worth a word either. */
const LITTER = /\.(img|patch|orig|rej|sw[op])$|~$|(^|\/)(\.DS_Store|\.gdbinit|build\/flags)$/;

/** The commit to compare with is not there, so another has to be named. */
export class UnknownBase extends UserError {}

export interface Difference {
  readonly patch: Buffer;
  readonly base: string;
  /** From the top of the repository, as all paths here are. */
  readonly treePath: string;
  readonly files: readonly string[];
  readonly leftOut: readonly string[];
  /** A clean checkout of the base. */
  readonly checkout: string;
}

/** `aside` gives one that works on an index and objects that are not the user's. */
class Git {
  constructor(
    private readonly cwd: string,
    private readonly env: NodeJS.ProcessEnv = {},
  ) {}

  run(args: readonly string[], input?: string): Promise<Buffer> {
    const env = { GIT_OPTIONAL_LOCKS: '0', GIT_LITERAL_PATHSPECS: '1', ...this.env };
    const settings = ['-c', 'core.splitIndex=false', '-c', 'core.sparseCheckout=false'];
    return runProgram('git', [...settings, ...args], { cwd: this.cwd, env, input });
  }

  async line(...args: string[]): Promise<string> {
    return (await this.run(args)).toString().replace(/\n$/, '');
  }

  async list(command: string, ...args: string[]): Promise<string[]> {
    return (await this.line(command, '-z', ...args)).split('\0').filter(Boolean);
  }

  async aside(scratch: string): Promise<Git> {
    const objects = resolve(this.cwd, await this.line('rev-parse', '--git-path', 'objects'));
    mkdirSync(join(scratch, 'objects'));
    return new Git(this.cwd, {
      GIT_INDEX_FILE: join(scratch, 'index'),
      GIT_OBJECT_DIRECTORY: join(scratch, 'objects'),
      GIT_ALTERNATE_OBJECT_DIRECTORIES: objects.includes(delimiter)
        ? JSON.stringify(objects)
        : objects,
    });
  }
}

async function findTop(tree: string): Promise<string> {
  try {
    return await new Git(tree).line('rev-parse', '--show-toplevel');
  } catch (error) {
    if (!(error instanceof ProgramFailed && /not a git repository/.test(error.message)))
      throw error;
    throw new UserError(
      `${tree} is not in a git repository, so there is nothing to compare it with. ` +
        'Clone the xv6 that you were given, and copy your files over it.',
    );
  }
}

async function findBase(git: Git, given: string | undefined): Promise<[string, string]> {
  for (const name of given === undefined ? USUAL_BASES : [given]) {
    try {
      return [
        name,
        await git.line('rev-parse', '--verify', '--end-of-options', `${name}^{commit}`),
      ];
    } catch (error) {
      if (!(error instanceof ProgramFailed)) throw error;
    }
  }
  throw new UnknownBase(
    `This repository has no commit "${given ?? 'origin'}". Name the one that you started from with --base.`,
  );
}

/** Compares a tree's files, but for `out`, with a commit. It writes only in `scratch`. */
export async function findDifference(
  tree: string,
  givenBase: string | undefined,
  out: string,
  scratch: string,
): Promise<Difference> {
  const top = await findTop(tree);
  const treePath = relative(top, realpathSync(tree));
  const theirs = new Git(top);
  const [base, commit] = await findBase(theirs, givenBase);
  const ours = await theirs.aside(scratch);
  const checkout = join(scratch, 'checkout');
  mkdirSync(checkout);
  await ours.run(['read-tree', commit]);
  await ours.run(['checkout-index', '--all', `--prefix=${checkout}/`]);

  const sources = readSources(tree);
  const written = withoutProducts(sources);
  const inTree = (path: string): string => relative(treePath, path);
  const isOutput = (path: string): boolean =>
    LITTER.test(path) ||
    resolve(tree, inTree(path)) === out ||
    (sources.has(inTree(path)) && !written.has(inTree(path)));
  const scope = ['--', treePath || '.'];
  const tracked = [
    ...(await ours.list('ls-files', ...scope)),
    ...(await theirs.list('ls-files', ...scope)),
  ];
  const others = await theirs.list('ls-files', '--others', '--exclude-standard', ...scope);
  const fresh = others.filter((path) => !isOutput(path) && !tracked.includes(path));
  // A new file that no build could read, such as an editor's settings, is not part of the work.
  const unread = fresh.filter((path) => !sources.has(inTree(path)));
  const wanted = [...tracked, ...fresh].filter((path) => !isOutput(path) && !unread.includes(path));
  await ours.run(
    ['update-index', '--add', '--remove', '--replace', '-z', '--stdin'],
    wanted.join('\0'),
  );

  const compare = ['--cached', '--no-renames', '--ignore-submodules', commit];
  const changed = (await ours.list('diff-index', '--numstat', ...compare)).map((entry) => ({
    path: entry.replace(/^\S+\t\S+\t/, ''),
    isBinary: entry.startsWith('-'),
  }));
  const files = changed.filter(({ isBinary }) => !isBinary).map(({ path }) => path);
  if (files.length === 0) {
    throw new UnknownBase(
      `Nothing differs from ${base}. If your work is already there, name the commit that you started from with --base.`,
    );
  }
  const patch = await ours.run(['diff-index', '--patch', ...compare, '--', ...files]);
  const outside = (await theirs.list('diff-index', '--cached', '--name-only', commit)).filter(
    (path) => inTree(path).startsWith('../'),
  );
  const ignored = (await theirs.list('ls-files', '-oi', '--exclude-standard', ...scope)).filter(
    (path) => /\.[chS]$/.test(path) && written.has(inTree(path)) && !tracked.includes(path),
  );
  const leftOut = [
    ...ignored.map((path) => `${path} (ignored by git)`),
    ...changed.filter(({ isBinary }) => isBinary).map(({ path }) => `${path} (binary)`),
    ...unread.map((path) => `${path} (not a source)`),
    ...outside.map((path) => `${path} (outside the xv6 folder)`),
  ];
  return { patch, base, treePath, files, leftOut, checkout };
}
