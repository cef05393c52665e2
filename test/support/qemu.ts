/** Boots disk images in qemu-system-i386, the outside oracle, and talks to their serial port. */

import { type ChildProcessWithoutNullStreams, spawn, spawnSync } from 'node:child_process';
import { copyFileSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const PROGRAM = 'qemu-system-i386';
const PROMPT = /(^|\n)\$ $/;
const DEFAULT_WAIT_MS = 60_000;
const TAIL_CHARACTERS = 2000;

export interface QemuOptions {
  /** Master and slave, as paths or bytes. QEMU works on copies. */
  readonly disks: readonly (string | Uint8Array)[];
  /** Default 1. */
  readonly cpus?: number;
  /** The CPUs take turns. In parallel, a busy host leaves them spinning on each other's locks. */
  readonly oneThread?: boolean;
  readonly extraArguments?: readonly string[];
}

/** Such as "7.2.15". Throws, saying what to install, when there is no QEMU. */
export function qemuVersion(): string {
  const { error, stdout } = spawnSync(PROGRAM, ['--version'], { encoding: 'utf8' });
  if (error) {
    throw new Error(
      `${PROGRAM} is not on the PATH. Install QEMU: "apt install qemu-system-x86" on Debian and ` +
        'Ubuntu, "dnf install qemu-system-x86" on Fedora, "brew install qemu" on macOS.',
    );
  }
  return /\d+(\.\d+)+/.exec(stdout)?.[0] ?? stdout.trim();
}

/** Runs `use` with a booting QEMU, and stops that however `use` ends. */
export async function withQemu<T>(
  options: QemuOptions,
  use: (qemu: Qemu) => Promise<T>,
): Promise<T> {
  const qemu = new Qemu(options);
  try {
    return await use(qemu);
  } finally {
    await qemu.stop();
  }
}

export class Qemu {
  private static found = false;

  /** All that the guest has sent, one character for each byte. */
  output = '';
  /** The copies that the guest writes to. They last until `stop`. */
  readonly diskPaths: readonly string[];
  private readonly folder: string;
  private readonly child: ChildProcessWithoutNullStreams;
  private readonly closed: Promise<void>;
  private hasClosed = false;
  private errors = '';
  private consumed = 0;
  private onChange?: () => void;

  constructor({ disks, cpus = 1, oneThread = false, extraArguments = [] }: QemuOptions) {
    Qemu.found ||= Boolean(qemuVersion());
    this.folder = mkdtempSync(join(tmpdir(), 'xv6-qemu-'));
    this.diskPaths = disks.map((disk, index) => {
      const path = join(this.folder, `disk${index}.img`);
      if (typeof disk === 'string') copyFileSync(disk, path);
      else writeFileSync(path, disk);
      return path;
    });
    const drives = this.diskPaths.flatMap((path, index) => [
      '-drive',
      `file=${path.replaceAll(',', ',,')},index=${index},media=disk,format=raw,cache=unsafe`,
    ]);
    this.child = spawn(PROGRAM, [
      // xv6 reads the MP table, where the firmware lists one CPU for each socket.
      ...['-smp', `cpus=${cpus},sockets=${cpus},cores=1,threads=1`, '-m', '512'],
      ...['-accel', oneThread ? 'tcg,thread=single' : 'tcg'],
      ...['-display', 'none', '-monitor', 'none', '-nic', 'none', '-no-reboot'],
      ...['-chardev', 'stdio,id=com1,signal=off', '-serial', 'chardev:com1'],
      ...drives,
      ...extraArguments,
    ]);
    this.child.stdout.setEncoding('latin1').on('data', (text: string) => {
      this.output += text;
      this.onChange?.();
    });
    this.child.stderr.on('data', (text: Buffer) => (this.errors += text.toString()));
    // Typing at a guest that has just ended is reported by `waitFor`, with its output.
    this.child.stdin.on('error', () => undefined);
    process.on('exit', this.cleanUp);
    this.closed = new Promise((resolve) =>
      this.child.on('close', () => {
        this.hasClosed = true;
        this.onChange?.();
        resolve();
      }),
    );
  }

  get pid(): number | undefined {
    return this.child.pid;
  }

  type(text: string): void {
    this.child.stdin.write(Buffer.from(text, 'latin1'));
  }

  /** Returns the output from where the last wait ended to the end of the next match. */
  async waitFor(pattern: RegExp, timeoutMs = DEFAULT_WAIT_MS): Promise<string> {
    const unread = (): string => this.output.slice(this.consumed);
    await this.until(() => pattern.test(unread()), `${pattern}`, timeoutMs);
    const match = pattern.exec(unread()) as RegExpExecArray;
    const text = unread().slice(0, match.index + match[0].length);
    this.consumed += text.length;
    return text;
  }

  waitForPrompt(timeoutMs?: number): Promise<string> {
    return this.waitFor(PROMPT, timeoutMs);
  }

  /** Types a line at the prompt. Returns what comes between its echo and the next prompt. */
  async command(line: string, timeoutMs?: number): Promise<string> {
    this.type(`${line}\n`);
    await this.waitFor(/\n/, timeoutMs);
    return (await this.waitFor(/\$ $/, timeoutMs)).slice(0, -'$ '.length);
  }

  /** Waits for the guest to power off or triple-fault, and returns all its output. */
  async waitForExit(timeoutMs = DEFAULT_WAIT_MS): Promise<string> {
    await this.until(() => this.hasClosed, 'the guest to power off', timeoutMs);
    if (this.child.exitCode !== 0) throw this.failure('QEMU failed');
    return this.output;
  }

  async stop(): Promise<void> {
    this.child.kill('SIGKILL');
    await this.closed;
    process.off('exit', this.cleanUp);
    this.cleanUp();
  }

  private readonly cleanUp = (): void => {
    this.child.kill('SIGKILL');
    rmSync(this.folder, { recursive: true, force: true });
  };

  private until(done: () => boolean, what: string, timeoutMs: number): Promise<void> {
    return new Promise((resolve, reject) => {
      const finish = (problem?: string): void => {
        clearTimeout(timer);
        this.onChange = undefined;
        if (problem) reject(this.failure(`${problem} while waiting for ${what}`));
        else resolve();
      };
      const timer = setTimeout(() => finish(`${timeoutMs / 1000} s passed in QEMU`), timeoutMs);
      this.onChange = () => {
        if (done()) finish();
        else if (this.hasClosed) finish('QEMU ended');
      };
      this.onChange();
    });
  }

  private failure(problem: string): Error {
    const tail = this.output.slice(-TAIL_CHARACTERS);
    return new Error(`${problem}. ${this.errors}The guest's last output:\n${tail}`);
  }
}
