/** The adapter in a worker thread. Each message, either way, is one protocol message. */

import { parentPort } from 'node:worker_threads';
import { Adapter } from './adapter';

const port = parentPort;
if (!port)
  throw new Error('This file runs in a worker thread. For stdio, use "xv6-workbench dap".');

const adapter = new Adapter(() => port.close(), { hasTerminal: true });
adapter.onDidSendMessage((message) => port.postMessage(message));
port.on('message', (message) => adapter.handleMessage(message));
