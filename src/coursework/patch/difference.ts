import { mkdirSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { readSources, withoutProducts } from '../../build';
import type { Repository } from './base';
import { Git } from './git';

/** What is never part of a submission, and is not worth a word either. */
const LITTER = /\.(img|patch|orig|rej|sw[op])$|~$|(^|\/)(\.DS_Store|\.gdbinit|build\/flags)$/;
const CODE = /\.[chS]$/;
const COMPARE = ['--cached', '--no-renames', '--ignore-submodules'];

export interface PatchedFile {
  /** From the top of the repository, as all paths here are. */
  readonly path: string;
  readonly change: 'new' | 'edited' | 'deleted';
  readonly added: number;
  readonly removed: number;
}

export interface Difference {
  /** Empty if there are no `files`. */
  readonly patch: Buffer;
  readonly files: readonly PatchedFile[];
  /** Changed or new files that are not in it, each with the reason. Build output is not named. */
  readonly leftOut: readonly string[];
  /** Edited code that is not plain text, so that no patch can hold it. */
  readonly unreadable: readonly string[];
  /** A clean checkout of the base. */
  readonly checkout: string;
}

function updateIndex(git: Git, paths: readonly string[]): Promise<Buffer> {
  const options = ['--add', '--remove', '--replace', '-z', '--stdin'];
  return git.run(['update-index', ...options], paths.join('\0'));
}

/** Writes the index's files as a grader's git would, whatever line ends the user's prefers. */
async function checkOut(git: Git, folder: string): Promise<void> {
  mkdirSync(folder);
  const plain = git.with('core.autocrlf=false', 'core.symlinks=true');
  await plain.run(['checkout-index', '--all', `--prefix=${folder}/`]);
}

/** Compares the bytes of two checkouts, because bytes are what `patch` goes by. */
async function compareFolders(
  [before, after]: readonly [string, string],
  paths: readonly string[],
  scratch: string,
): Promise<{ patch: Buffer; files: PatchedFile[]; binary: string[] }> {
  const git = await Git.verbatim(join(scratch, 'verbatim.git'));
  await updateIndex(git.over(before), paths);
  const old = await git.line('write-tree');
  await git.run(['read-tree', '--empty']);
  await updateIndex(git.over(after), paths);

  const having = (status: string): Promise<string[]> =>
    git.list('diff-index', '--name-only', `--diff-filter=${status}`, ...COMPARE, old);
  const [created, deleted] = [await having('A'), await having('D')];
  const files: PatchedFile[] = [];
  const binary: string[] = [];
  for (const entry of await git.list('diff-index', '--numstat', ...COMPARE, old)) {
    const [, added, removed, path] = /^(\S+)\t(\S+)\t([^]*)/.exec(entry)!;
    const change = created.includes(path) ? 'new' : deleted.includes(path) ? 'deleted' : 'edited';
    if (added === '-') binary.push(path);
    else files.push({ path, change, added: Number(added), removed: Number(removed) });
  }
  const names = files.map(({ path }) => path);
  const patch =
    names.length > 0
      ? await git.run(['diff-index', '--patch', ...COMPARE, old, '--', ...names])
      : Buffer.alloc(0);
  return { patch, files, binary };
}

/** Compares a tree's files, but for `out`, with a commit. It writes only in `scratch`. */
export async function findDifference(
  { git: theirs, treePath }: Repository,
  commit: string,
  out: string,
  scratch: string,
): Promise<Difference> {
  const ours = await theirs.aside(scratch);
  const [checkout, edited] = [join(scratch, 'checkout'), join(scratch, 'edited')];
  await ours.run(['read-tree', commit]);
  await checkOut(ours, checkout);

  const sources = readSources(join(theirs.cwd, treePath));
  const written = withoutProducts(sources);
  const inTree = (path: string): string => relative(treePath, path);
  const isSource = (path: string): boolean => sources.has(inTree(path));
  // A Makefile may reach outside its own folder.
  const belongs = (path: string): boolean => isSource(path) || !inTree(path).startsWith('../');
  const isWork = (path: string): boolean =>
    !LITTER.test(path) &&
    resolve(theirs.cwd, path) !== out &&
    (!isSource(path) || written.has(inTree(path)));

  const given = new Set(await ours.list('ls-files'));
  const isNew = (path: string): boolean => !given.has(path) && isWork(path);
  const committed = (await theirs.list('ls-files')).filter(isNew);
  const fresh = (await theirs.list('ls-files', '--others', '--exclude-standard')).filter(isNew);
  // A file that was given with LF line ends keeps them, even if an editor or Windows changed them.
  await updateIndex(ours.with('core.autocrlf=input'), [...given].filter(isWork));
  // A new file that no build could read, such as an editor's settings, is not part of the work.
  await updateIndex(ours, [...committed, ...fresh.filter(isSource)]);
  await checkOut(ours, edited);

  const changed = await ours.list('diff-index', '--name-only', ...COMPARE, commit);
  const folders = [checkout, edited] as const;
  const { patch, files, binary } = await compareFolders(folders, changed.filter(belongs), scratch);
  const scope = ['--', treePath || '.'];
  const ignored = (await theirs.list('ls-files', '-oi', '--exclude-standard', ...scope)).filter(
    (path) => CODE.test(path) && written.has(inTree(path)) && !given.has(path),
  );
  const because = (reason: string, paths: string[]): string[] =>
    paths.map((path) => `${path} (${reason})`);
  const leftOut = [
    ...because('ignored by git', ignored),
    ...because('binary', binary),
    ...because(
      'not a source',
      fresh.filter((path) => belongs(path) && !isSource(path)),
    ),
    ...because(
      'outside the xv6 folder',
      [...changed, ...fresh].filter((path) => !belongs(path)),
    ),
  ];
  const unreadable = binary.filter((path) => isSource(path) && /\.[chS]$|makefile$/i.test(path));
  return { patch, files, leftOut, unreadable, checkout };
}
