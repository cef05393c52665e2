import { on } from 'node:events';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { BuildCancelled, packageRoot } from '../build';
import { NoRoomError, workersThatFit } from '../recording';
import type { Jobs, News, Reply } from './worker';

/** A machine takes about 300 MB, so a big server's cores are not all used unasked. */
const MOST_BY_DEFAULT = 8;

/** The options that every long job takes, such as `check` and `compare`. */
export interface JobControl {
  /** How many builds and machines at once. Default: one for each core, up to 8. */
  readonly jobs?: number;
  /** Aborting rejects with `BuildCancelled`. */
  readonly signal?: AbortSignal;
  readonly onProgress?: (message: string) => void;
}

/** Limits how much runs at once, and keeps worker threads, which are faster once warm. */
export class Pool {
  readonly size: number;
  private free: number;
  private readonly waiting: (() => void)[] = [];
  private readonly idle: Worker[] = [];
  private readonly workers: Worker[] = [];

  private constructor(private readonly control: JobControl) {
    const wanted = control.jobs ?? Math.min(availableParallelism(), MOST_BY_DEFAULT);
    this.free = this.size = Math.min(wanted, workersThatFit());
  }

  static async use<T>(control: JobControl, body: (pool: Pool) => Promise<T>): Promise<T> {
    const pool = new Pool(control);
    try {
      return await body(pool);
    } catch (error) {
      throw control.signal?.aborted ? new BuildCancelled() : error;
    } finally {
      pool.waiting.length = 0;
      await Promise.all(pool.workers.map((worker) => worker.terminate()));
    }
  }

  /** Runs a task when its turn comes. Tasks start in the order of the calls. */
  async limit<T>(task: () => Promise<T>): Promise<T> {
    if (this.free > 0) this.free--;
    else await new Promise<void>((resolve) => this.waiting.push(resolve));
    try {
      this.control.signal?.throwIfAborted();
      return await task();
    } finally {
      const next = this.waiting.shift();
      if (next) next();
      else this.free++;
    }
  }

  /** At most `size` calls may be under way, as inside `limit`. `onNews` hears what the job tells. */
  async inWorker<Name extends keyof Jobs>(
    name: Name,
    input: Parameters<Jobs[Name]>[0],
    onNews?: Parameters<Jobs[Name]>[1],
  ): Promise<Awaited<ReturnType<Jobs[Name]>>> {
    let worker = this.idle.pop();
    if (!worker) {
      worker = new Worker(join(packageRoot(), 'dist/coursework-worker.js'));
      this.workers.push(worker);
    }
    worker.postMessage({ name, input });
    const reply = await this.replyFrom(worker, onNews);
    this.idle.push(worker);
    if ('noRoom' in reply) throw new NoRoomError(reply.noRoom);
    if ('error' in reply) throw reply.error;
    return reply.result as Awaited<ReturnType<Jobs[Name]>>;
  }

  private async replyFrom(worker: Worker, onNews?: (news: never) => void): Promise<Reply> {
    const messages = on(worker, 'message', { signal: this.control.signal });
    for await (const [message] of messages as AsyncIterable<[Reply | News]>) {
      if (!('news' in message)) return message;
      onNews?.(message.news as never);
    }
    throw new Error('A worker ended without a reply.');
  }
}
