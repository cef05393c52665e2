import { mkdirSync, writeFileSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import { UserError } from '../../user-error';
import { ProgramFailed, runProgram } from './tools';

/** Whatever the user has set, files are checked out whole and as on a grader's Linux. */
const SETTINGS = [
  'core.splitIndex=false',
  'core.sparseCheckout=false',
  'core.safecrlf=false',
  'core.eol=lf',
  'log.showSignature=false',
];

/** Runs git in one repository, and never writes to the user's. */
export class Git {
  private constructor(
    readonly cwd: string,
    private readonly env: NodeJS.ProcessEnv = {},
    private readonly settings: readonly string[] = SETTINGS,
  ) {}

  /** The repository that a folder is in, from its top. */
  static async around(folder: string): Promise<Git> {
    try {
      return new Git(await new Git(folder).line('rev-parse', '--show-toplevel'));
    } catch (error) {
      if (!(error instanceof ProgramFailed && /not a git repository/.test(error.message)))
        throw error;
      throw new UserError(
        `${folder} is not in a git repository, so there is nothing to compare it with. ` +
          'Clone the xv6 that you were given, and copy your files over it.',
      );
    }
  }

  /** A new repository that takes files byte for byte, whatever attributes and settings say. */
  static async verbatim(folder: string): Promise<Git> {
    mkdirSync(join(folder, 'info'), { recursive: true });
    const env = { GIT_DIR: folder, GIT_INDEX_FILE: join(folder, 'index') };
    const git = new Git(folder, env, [...SETTINGS, 'diff.suppressBlankEmpty=false']);
    await git.run(['init', '--bare', '--template=']);
    const attributes = '* -text -filter -ident !working-tree-encoding !diff\n';
    writeFileSync(join(folder, 'info/attributes'), attributes);
    return git;
  }

  /** The same repository, with an index and new objects of its own in `scratch`. */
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

  with(...settings: string[]): Git {
    return new Git(this.cwd, this.env, [...this.settings, ...settings]);
  }

  /** With another folder as the working tree. */
  over(folder: string): Git {
    return new Git(folder, { ...this.env, GIT_WORK_TREE: folder }, this.settings);
  }

  run(args: readonly string[], input?: string): Promise<Buffer> {
    const env = { GIT_OPTIONAL_LOCKS: '0', GIT_LITERAL_PATHSPECS: '1', ...this.env };
    const settings = this.settings.flatMap((setting) => ['-c', setting]);
    return runProgram('git', [...settings, ...args], { cwd: this.cwd, env, input });
  }

  async line(...args: string[]): Promise<string> {
    return (await this.run(args)).toString().replace(/\n$/, '');
  }

  /** For the commands that answer "no" or "none" by failing. */
  async lineIfAny(...args: string[]): Promise<string | undefined> {
    try {
      return await this.line(...args);
    } catch (error) {
      if (error instanceof ProgramFailed) return undefined;
      throw error;
    }
  }

  async list(command: string, ...args: string[]): Promise<string[]> {
    return (await this.line(command, '-z', ...args)).split('\0').filter(Boolean);
  }
}
