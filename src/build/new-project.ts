import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { UserError } from '../user-error';
import { entriesOf, statOf } from './files';
import { bundledTree } from './package-root';
import { findProgram, runTool } from './toolchain/run-tool';
import { withoutProducts } from './tree/repairs';
import { readSources } from './tree/sources';

export interface NewProject {
  readonly folder: string;
  /** What the user should know, if anything did not go as usual. */
  readonly notes: readonly string[];
}

/** The subject of a new project's first commit. */
export const PROJECT_START = 'Start from xv6';
/** What `origin` means in a new project. `git fetch --prune` deletes it. */
export const PROJECT_ORIGIN = 'refs/remotes/origin/start';

/** What plain make leaves. npm drops a .gitignore from packages, so the bundled one may be gone. */
const IGNORED = ['/build/', '/xv6.img', '/fs.img'];

/** The assignment is handed in as `git diff origin`, so that name has to mean the first commit. */
async function startRepository(cwd: string): Promise<string[]> {
  const git = findProgram('git');
  if (git === undefined) return ['git is not installed, so the project is not a repository yet.'];
  const hasIdentity = (await runTool([git], ['var', 'GIT_COMMITTER_IDENT'], { cwd })).status === 0;
  const identity = hasIdentity ? [] : ['-c', 'user.name=xv6 Workbench', '-c', 'user.email='];
  const commands = [
    ['init'],
    ['add', '--all'],
    [...identity, '-c', 'commit.gpgsign=false', 'commit', '--no-verify', '-m', PROJECT_START],
    ['update-ref', PROJECT_ORIGIN, 'HEAD'],
    ['symbolic-ref', 'refs/remotes/origin/HEAD', PROJECT_ORIGIN],
  ];
  for (const args of commands) {
    const { status, stderr } = await runTool([git], args, { cwd });
    if (status !== 0) return [`The files are there, but git failed: ${stderr.trim()}`];
  }
  return [];
}

/** Copies the bundled system to a folder that is new or empty, as a git repository. */
export async function createProject(destination: string): Promise<NewProject> {
  const folder = resolve(destination);
  const isTaken = entriesOf(folder).some(({ name }) => name !== '.DS_Store');
  if (isTaken || statOf(folder)?.isDirectory() === false) {
    throw new UserError(`${folder} already exists and is not empty. Choose a new folder.`);
  }
  const files = withoutProducts(readSources(bundledTree()));
  if (!files.has('.gitignore')) {
    files.set('.gitignore', {
      contents: Buffer.from(`${IGNORED.join('\n')}\n`),
      executable: false,
      modifiedMs: Date.now(),
    });
  }
  for (const [path, { contents }] of files) {
    const mode = contents.toString('latin1', 0, 2) === '#!' ? 0o777 : 0o666;
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), contents, { mode, flag: 'wx' });
  }
  return { folder, notes: await startRepository(folder) };
}
