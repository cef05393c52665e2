import { EventEmitter } from 'node:events';
import { Adapter } from '../../src/debug-adapter/adapter';
import type { Target } from '../../src/debug-adapter/target';

/** The adapter in this thread, for tests that must see more of the machine than a client can. */
export class LocalWorker extends EventEmitter {
  private readonly adapter = new Adapter(() => this.emit('exit'));

  constructor() {
    super();
    this.adapter.onDidSendMessage((message) => this.emit('message', message));
  }

  get target(): Target {
    return this.adapter.session.target;
  }

  postMessage(message: unknown): void {
    setImmediate(() => this.adapter.handleMessage(message));
  }
}
