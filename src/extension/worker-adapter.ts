import type { DebugProtocol } from '@vscode/debugprotocol';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import * as vscode from 'vscode';
import { packageRoot } from '../build';

/** Time for a worker to stop make and close its disk, before it is stopped by force. */
const EXIT_GRACE_MS = 3000;

export type AdapterMessage = DebugProtocol.Event | DebugProtocol.Response;

/** Sees each message before it is passed on, and may change it. */
export interface AdapterListener {
  onRequest(request: DebugProtocol.Request): void;
  onMessage(message: AdapterMessage): void;
  /** The worker has ended though nobody asked it to. */
  onDeath(reason: string): void;
}

/** The debug adapter in a worker thread, where a spinning guest cannot block the editor. */
export class WorkerAdapter implements vscode.DebugAdapter {
  private readonly sent = new vscode.EventEmitter<AdapterMessage>();
  readonly onDidSendMessage = this.sent.event;
  private readonly worker = new Worker(join(packageRoot(), 'dist', 'adapter-worker.js'));
  private readonly unanswered = new Map<number, DebugProtocol.Request>();
  private ending = false;
  private exited = false;

  constructor(
    private readonly listener: AdapterListener,
    private readonly onDisposed: () => void,
  ) {
    let reason: string | undefined;
    this.worker.on('message', (message: AdapterMessage) => {
      if ('request_seq' in message) this.unanswered.delete(message.request_seq);
      listener.onMessage(message);
      this.sent.fire(message);
    });
    this.worker.on('error', (error) => (reason = error.message));
    this.worker.on('exit', (code) => {
      this.exited = true;
      this.unanswered.forEach((request) => this.answerForTheDead(request));
      if (this.ending) return;
      listener.onDeath(reason ?? `exit code ${code}`);
      this.sent.fire({ seq: 0, type: 'event', event: 'terminated' });
    });
  }

  handleMessage(request: DebugProtocol.Request): void {
    if (this.exited) return this.answerForTheDead(request);
    this.ending ||= request.command === 'disconnect';
    this.unanswered.set(request.seq, request);
    this.listener.onRequest(request);
    this.worker.postMessage(request);
  }

  dispose(): void {
    this.ending = true;
    this.sent.dispose();
    this.onDisposed();
    if (this.exited) return;
    const timer = setTimeout(() => void this.worker.terminate(), EXIT_GRACE_MS);
    this.worker.once('exit', () => clearTimeout(timer));
  }

  /** VS Code would wait for ever. The user hears of the death once, not for each request. */
  private answerForTheDead({ seq, command }: DebugProtocol.Request): void {
    const format = 'The emulator has stopped.';
    const response = { seq: 0, type: 'response', request_seq: seq, command };
    const failure = { message: format, body: { error: { id: 0, format, showUser: false } } };
    const success = command === 'disconnect' || command === 'terminate';
    this.sent.fire({ ...response, success, ...(success ? {} : failure) });
  }
}
