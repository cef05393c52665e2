import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { closeSync, constants, openSync, statSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** BSD's flag for taking a `flock` on opening. Node passes it on, but has no name for it. */
const O_EXLOCK = 0x20;

/** Only one listener can have a name, and these two kinds of name leave no file behind. */
async function lockByListening(address: string): Promise<() => void> {
  const server = createServer((socket) => socket.destroy()).unref();
  await once(server.listen(address), 'listening');
  return () => server.close();
}

function lockByOpening(path: string): () => void {
  const { O_CREAT, O_NONBLOCK, O_RDONLY } = constants;
  const descriptor = openSync(path, O_RDONLY | O_CREAT | O_NONBLOCK | O_EXLOCK);
  return () => closeSync(descriptor);
}

/** Returns the release, or undefined if the key is taken. */
async function lockKey(key: string): Promise<(() => void) | undefined> {
  const name = `xv6-workbench-${createHash('sha256').update(key).digest('hex').slice(0, 32)}`;
  try {
    // Versions of Node differ in whether they pad an abstract name, so it fills the address.
    if (process.platform === 'linux') return await lockByListening(`\0${name}`.padEnd(107, '-'));
    if (process.platform === 'win32') return await lockByListening(`\\\\.\\pipe\\${name}`);
    return lockByOpening(join(tmpdir(), `${name}.lock`));
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'EADDRINUSE' || code === 'EAGAIN') return undefined;
    throw error;
  }
}

/**
 * Claims a file against every other thread and process of this machine. The system drops the claim
 * when its holder dies, so none is ever stale. It covers the path, where there may be no file yet,
 * and the inode, which hard links share.
 */
export class FileLock {
  private inode?: string;
  private releaseInode?: () => void;

  private constructor(
    private readonly realPath: string,
    private readonly releasePath: () => void,
  ) {}

  /** Undefined if someone else has it. */
  static async take(realPath: string): Promise<FileLock | undefined> {
    const releasePath = await lockKey(realPath);
    if (!releasePath) return undefined;
    const lock = new FileLock(realPath, releasePath);
    if (await lock.followInode()) return lock;
    lock.release();
    return undefined;
  }

  /** For when another file may have taken the path. False if someone else has that file. */
  async followInode(): Promise<boolean> {
    const stats = statSync(this.realPath, { bigint: true, throwIfNoEntry: false });
    const inode = stats && `inode ${stats.dev}:${stats.ino}`;
    if (inode === undefined || inode === this.inode) return true;
    this.releaseInode?.();
    this.inode = inode;
    this.releaseInode = await lockKey(inode);
    return this.releaseInode !== undefined;
  }

  release(): void {
    this.releaseInode?.();
    this.releasePath();
  }
}
