import { randomUUID } from 'node:crypto';
import { mkdirSync, renameSync, rmdirSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { UserError } from '../../user-error';
import { entriesOf, isFile, statOf } from '../files';

const HEARTBEAT_MS = 1000;
/**
 * A holder that is silent for this long counts as dead. That is the only way to tell for a worker
 * thread, or for a process on another machine.
 */
const SILENCE_MS = 15_000;
const RETRY_MS = 50;

export interface BuildLock {
  /** Throws if this process was suspended for so long that another took the lock. */
  assertHeld(): void;
  release(): void;
}

function isAbandoned(lock: string, holder: string): boolean {
  const [pid, host] = holder.split('@');
  try {
    if (host === encodeURIComponent(hostname())) process.kill(Number(pid), 0);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ESRCH') return true;
  }
  return Date.now() - (statOf(join(lock, holder))?.mtimeMs ?? 0) > SILENCE_MS;
}

/**
 * A lock is a folder with one file that names its holder. A folder can be renamed onto another
 * only if that one is empty, and breaking a lock deletes just the dead holder's file. So two
 * waiters can never both win.
 */
export function tryLock(lock: string): BuildLock | undefined {
  for (const { name } of entriesOf(lock)) {
    if (isAbandoned(lock, name)) rmSync(join(lock, name), { force: true });
  }
  const holder = `${process.pid}@${encodeURIComponent(hostname())}@${randomUUID()}`;
  const claim = `${lock}.${randomUUID()}`;
  mkdirSync(claim, { recursive: true });
  try {
    writeFileSync(join(claim, holder), '');
    renameSync(claim, lock);
  } catch (error) {
    rmSync(claim, { recursive: true, force: true });
    if (/^(ENOTEMPTY|EEXIST)$/.test((error as NodeJS.ErrnoException).code ?? '')) return undefined;
    throw error;
  }
  const attempt = (action: () => void): void => {
    try {
      action();
    } catch {
      // The cache was deleted under us, or the next holder has come already.
    }
  };
  const heartbeat = setInterval(() => {
    attempt(() => utimesSync(join(lock, holder), new Date(), new Date()));
  }, HEARTBEAT_MS).unref();
  return {
    assertHeld() {
      if (isFile(join(lock, holder))) return;
      throw new UserError(
        'Another build took over this tree, or the cache was deleted. Build again.',
      );
    },
    release() {
      clearInterval(heartbeat);
      rmSync(join(lock, holder), { force: true });
      attempt(() => rmdirSync(lock));
    },
  };
}

export async function acquireLock(
  lock: string,
  signal?: AbortSignal,
  onWait?: () => void,
): Promise<BuildLock> {
  let held = tryLock(lock);
  if (held === undefined) onWait?.();
  while (held === undefined) {
    await sleep(RETRY_MS, undefined, { signal });
    held = tryLock(lock);
  }
  return held;
}
