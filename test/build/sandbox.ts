import { execFileSync, spawnSync, type SpawnSyncReturns } from 'node:child_process';
import {
  cpSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import assert from 'node:assert/strict';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import {
  BuildError,
  type BuildOptions,
  type BuiltSystem,
  packageRoot,
  prepareSystem,
  readImage,
} from '../../src/build';
import { MILLISECOND } from '../../src/guest';
import { TestGuest } from '../support/guest';

export const CLI = join(packageRoot(), 'dist/cli.js');

export const which = (name: string): string =>
  execFileSync('/bin/sh', ['-c', `command -v ${name}`], { encoding: 'utf8' }).trim();

export function cli(args: readonly string[], cwd?: string): SpawnSyncReturns<string> {
  return spawnSync(process.execPath, [CLI, ...args], { cwd, encoding: 'utf8' });
}

/** What fixtures/tiny prints, such as "tiny 1 DEFAULT". Empty if it never gets that far. */
export function bootTiny(bootImage: string): string {
  const guest = new TestGuest([readImage(bootImage)], { cpus: 1 });
  guest.runFor(MILLISECOND / 20);
  return guest.screen[0];
}

export async function failureOf(build: Promise<unknown>): Promise<BuildError> {
  const error = await build.then(
    () => undefined,
    (reason: unknown) => reason,
  );
  assert.ok(error instanceof BuildError, `Expected a failed build, but got ${String(error)}`);
  return error;
}

/** A copy of fixtures/tiny, to be given a defect. */
export class Tree {
  constructor(readonly path: string) {
    cpSync(join(__dirname, 'fixtures/tiny'), path, { recursive: true });
  }

  file(name: string): string {
    return join(this.path, name);
  }

  read(name: string): string {
    return readFileSync(this.file(name), 'utf8');
  }

  write(name: string, contents: string | Uint8Array): this {
    mkdirSync(dirname(this.file(name)), { recursive: true });
    writeFileSync(this.file(name), contents);
    return this;
  }

  edit(name: string, from: string | RegExp, to: string): this {
    const edited = this.read(name).replace(from, () => to);
    assert.notEqual(edited, this.read(name), `${name} has no ${String(from)}`);
    return this.write(name, edited);
  }

  /** Adds code to the kernel. */
  extend(definitions: string, statements = ''): this {
    return this.edit('main.c', '// more definitions', definitions).edit(
      'main.c',
      '// more statements',
      statements,
    );
  }

  /** Every file and folder, with its mode, time and bytes. */
  snapshot(name = ''): string[] {
    const path = this.file(name);
    const stats = lstatSync(path);
    const inside = stats.isDirectory() ? readdirSync(path) : [];
    return [
      [name, stats.mode, stats.mtimeMs, stats.isFile() && readFileSync(path, 'latin1')].join(' '),
      ...inside.flatMap((child) => this.snapshot(join(name, child))),
    ];
  }

  /** Also checks that the build leaves the folder as it was. */
  async build(
    options: Partial<BuildOptions> = {},
  ): Promise<BuiltSystem & { log: string; steps: string[] }> {
    const before = this.snapshot();
    const steps: string[] = [];
    let log = '';
    try {
      const system = await prepareSystem(
        { tree: this.path, ...options },
        { onOutput: (text) => (log += text), onProgress: (step) => steps.push(step) },
      );
      return { ...system, log, steps };
    } finally {
      assert.deepEqual(this.snapshot(), before);
    }
  }

  async boot(options: Partial<BuildOptions> = {}): Promise<string> {
    return bootTiny((await this.build(options)).bootImage);
  }

  /** What comes of plain make in a copy: its errors, or else what the system prints. */
  plainMake(...args: string[]): string {
    const cwd = `${this.path}-plain`;
    cpSync(this.path, cwd, { recursive: true, preserveTimestamps: true });
    const env = { ...process.env, LC_ALL: 'C' };
    const { status, stderr } = spawnSync('make', args, { cwd, env, encoding: 'utf8' });
    return status === 0 ? bootTiny(join(cwd, 'xv6.img')) : stderr;
  }
}

export interface Sandbox {
  /** A folder that lasts for one test. */
  readonly folder: string;
  readonly cache: string;
  tree(name?: string): Tree;
  /** Puts a shell script first on the PATH. */
  tool(name: string, script: string): void;
}

/** Gives each test of a suite its own folder, cache and PATH. */
export function useSandbox(): Sandbox {
  let folder = '';
  const names = ['PATH', 'XV6_WORKBENCH_CACHE', 'XV6_WORKBENCH_CACHE_MB'];
  const saved = names.map((name) => process.env[name]);
  beforeEach(() => {
    folder = realpathSync(mkdtempSync(join(tmpdir(), 'xv6-test-')));
    mkdirSync(join(folder, 'bin'));
    process.env.XV6_WORKBENCH_CACHE = join(folder, 'cache');
    process.env.PATH = `${join(folder, 'bin')}:${process.env.PATH}`;
  });
  afterEach(() => {
    names.forEach((name, index) => {
      if (saved[index] === undefined) delete process.env[name];
      else process.env[name] = saved[index];
    });
    rmSync(folder, { recursive: true, force: true });
  });
  return {
    get folder() {
      return folder;
    },
    get cache() {
      return join(folder, 'cache');
    },
    tree: (name = 'tree') => new Tree(join(folder, name)),
    tool: (name, script) =>
      writeFileSync(join(folder, 'bin', name), `#!/bin/sh\n${script}\n`, { mode: 0o755 }),
  };
}
