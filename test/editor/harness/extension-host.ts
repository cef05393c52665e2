import { buildSync } from 'esbuild';
import { once } from 'node:events';
import { cpSync } from 'node:fs';
import { createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Call, Reply } from './driver/main';

const START_PATIENCE_MS = 180_000;

/** Installs the small extension that `ExtensionHost` talks to. */
export function installDriver(extensionsFolder: string): void {
  const folder = join(extensionsFolder, 'driver');
  cpSync(join(__dirname, 'driver', 'package.json'), join(folder, 'package.json'));
  buildSync({
    entryPoints: [join(__dirname, 'driver', 'main.ts')],
    outdir: folder,
    format: 'cjs',
    platform: 'node',
  });
}

/** The tests' way into the newest extension host. Each window that loads starts a new one. */
export class ExtensionHost {
  private readonly server = createServer((socket) => this.adopt(socket));
  private readonly waiting = new Map<number, (reply: Reply) => void>();
  private socket?: Socket;
  private calls = 0;

  constructor(readonly address: string) {
    this.server.listen(address);
  }

  /** Does something that loads a window, and waits for its extension host. */
  async replacedBy(action: () => Promise<unknown>): Promise<void> {
    const signal = AbortSignal.timeout(START_PATIENCE_MS);
    await Promise.all([once(this.server, 'connection', { signal }), action()]);
  }

  async call(source: string, argument: unknown): Promise<unknown> {
    const call: Call = { id: ++this.calls, source, argument };
    const reply = await new Promise<Reply>((resolve) => {
      this.waiting.set(call.id, resolve);
      this.socket?.write(`${JSON.stringify(call)}\n`);
    });
    this.waiting.delete(call.id);
    if (reply.error !== undefined) throw new Error(reply.error);
    return reply.value;
  }

  close(): void {
    this.socket?.destroy();
    this.server.close();
  }

  private adopt(socket: Socket): void {
    this.socket?.destroy();
    this.socket = socket.on('error', () => socket.destroy());
    createInterface(socket)
      .on('error', () => socket.destroy())
      .on('line', (line) => {
        const reply = JSON.parse(line) as Reply;
        this.waiting.get(reply.id)?.(reply);
      });
  }
}
