/** The bundled system, with a program to look at and a way to break the kernel. */

import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import type { LaunchArguments } from '../../src/debug-adapter/protocol';
import { DebugClient, type LineSpec } from '../support/debug-client';
import { copyBundledTree, replaceInFile } from '../support/scratch';

export const SPECIMEN = 'user/specimen.c';
export const MISCHIEF = 'kernel/mischief.c';
export const BLUNDERS = 'kernel/blunders.c';

/** The commands that break the kernel. */
export const Mischief = {
  panic: 'specimen kernel 1',
  wildPointer: 'specimen kernel 2',
  tripleFault: 'specimen kernel 3',
  unsupported: 'specimen kernel 4',
  keepLock: 'specimen kernel 11',
  deadlock: 'specimen kernel 12 | specimen kernel 13',
  race: 'specimen kernel 14 | specimen kernel 14',
  hang: 'specimen kernel 15',
} as const;

export function copySpecimenTree(): string {
  const tree = copyBundledTree();
  copyFileSync(join(__dirname, 'fixtures/specimen.c'), join(tree, SPECIMEN));
  copyFileSync(join(__dirname, 'fixtures/mischief.c'), join(tree, MISCHIEF));
  copyFileSync(join(__dirname, 'fixtures/blunders.c'), join(tree, BLUNDERS));
  const programs = 'UPROGS = _cat _echo _init _ls _sh _specimen\n';
  replaceInFile(join(tree, 'Makefile'), /^UPROGS ?=(.*\\\n)*.*\n/m, programs);
  const hook = '$& void mischief(void); mischief();';
  replaceInFile(join(tree, 'kernel/sysproc.c'), 'int sys_kill(void) {', hook);
  return tree;
}

let shared: string | undefined;

/** One copy for all tests, so that it is built once. Do not edit it. */
export function specimenTree(): string {
  return (shared ??= copySpecimenTree());
}

/** A warm adapter boots several times faster than a new one, so a suite's tests share one. */
class Specimens {
  private client?: DebugClient;

  /** A new boot, running. */
  async launch(args: LaunchArguments): Promise<DebugClient> {
    if (this.client) {
      await this.client.startAfresh(args);
    } else {
      this.client = new DebugClient();
      await this.client.launch(args);
      await this.client.request('configurationDone');
    }
    return this.client;
  }

  /** A new boot, stopped at the kernel's `main`, with these commands waiting for the prompt. */
  async boot(commands: string | string[], more?: LaunchArguments): Promise<DebugClient> {
    const args = { tree: specimenTree(), commands: [commands].flat(), stopOnEntry: true };
    const client = await this.launch({ ...args, ...more });
    await client.stopped();
    return client;
  }

  /** A new boot, stopped at a line of specimen.c, with that breakpoint removed again. */
  async stopAt(
    line: string | LineSpec,
    command = 'specimen',
    more?: LaunchArguments,
  ): Promise<DebugClient> {
    const client = await this.boot(command, more);
    await client.runTo(SPECIMEN, line);
    return client;
  }

  async close(): Promise<void> {
    await this.client?.close();
  }
}

export function useSpecimens(): Specimens {
  const specimens = new Specimens();
  after(() => specimens.close());
  return specimens;
}
