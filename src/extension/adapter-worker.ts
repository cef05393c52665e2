import type { DebugProtocol } from '@vscode/debugprotocol';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { packageRoot } from '../build';
import type { CustomRequests } from '../debug-adapter/protocol';

/** Time for a worker to stop make and close its disk, before it is stopped by force. */
const EXIT_GRACE_MS = 3000;
/** Numbers the requests whose answers nobody wants. VS Code's own count from 1. */
const UNHEEDED = -1;

export type AdapterMessage = DebugProtocol.Event | DebugProtocol.Response;

export interface WorkerListener {
  onMessage(message: AdapterMessage): void;
  /** The worker has ended though nobody asked it to. */
  onDeath(reason: string): void;
}

/** The debug adapter in a worker thread, where a spinning guest cannot block the editor. */
export class AdapterWorker {
  private readonly worker = new Worker(join(packageRoot(), 'dist', 'adapter-worker.js'));
  private readonly unanswered = new Map<number, DebugProtocol.Request>();
  private ending = false;
  private exited = false;

  constructor(private readonly listener: WorkerListener) {
    let reason: string | undefined;
    this.worker.on('message', (message: AdapterMessage) => {
      const isWanted = !('request_seq' in message) || this.unanswered.delete(message.request_seq);
      if (isWanted) listener.onMessage(message);
    });
    this.worker.on('error', (error) => (reason = error.message));
    this.worker.on('exit', (code) => {
      this.exited = true;
      this.unanswered.forEach((request) => this.answerForTheDead(request));
      if (!this.ending) listener.onDeath(reason ?? `exit code ${code}`);
    });
  }

  request(request: DebugProtocol.Request): void {
    if (this.exited) return this.answerForTheDead(request);
    this.ending ||= request.command === 'disconnect';
    this.unanswered.set(request.seq, request);
    this.worker.postMessage(request);
  }

  /** Goes straight to the adapter. By way of the window, each key would cross SSH twice more. */
  tell<Name extends keyof CustomRequests>(command: Name, body: CustomRequests[Name]): void {
    this.worker.postMessage({ type: 'request', seq: UNHEEDED, command, arguments: body });
  }

  dispose(): void {
    if (this.exited) return;
    if (!this.ending) {
      this.worker.postMessage({ type: 'request', seq: UNHEEDED, command: 'disconnect' });
    }
    this.ending = true;
    const timer = setTimeout(() => void this.worker.terminate(), EXIT_GRACE_MS);
    this.worker.once('exit', () => clearTimeout(timer));
  }

  /** VS Code would wait for ever. The user hears of the death once, not for each request. */
  private answerForTheDead({ seq, command }: DebugProtocol.Request): void {
    const format = 'The emulator has stopped.';
    const response = { seq: 0, type: 'response', request_seq: seq, command };
    const failure = { message: format, body: { error: { id: 0, format, showUser: false } } };
    const success = command === 'disconnect' || command === 'terminate';
    this.listener.onMessage({ ...response, success, ...(success ? {} : failure) });
  }
}
