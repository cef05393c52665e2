import { spawn } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { readFileSync } from 'node:fs';
import { fileURLToPath, pathToFileURL } from 'node:url';

interface Message {
  readonly id?: number;
  readonly method?: string;
  readonly params?: { uri?: string; diagnostics?: { severity: number; message: string }[] };
  readonly result?: unknown;
}

const ERROR = 1;

/** A real clangd, spoken to as an editor would. It keeps its index under `cache`. */
export class Clangd {
  private readonly server;
  private readonly messages = new EventEmitter();
  private lastId = 0;

  constructor(cache: string) {
    this.server = spawn('clangd', ['--pch-storage=memory'], {
      env: { ...process.env, XDG_CACHE_HOME: cache, XDG_CONFIG_HOME: cache },
      stdio: ['pipe', 'pipe', 'ignore'],
    });
    this.server.on('error', (cause) => {
      this.messages.emit(
        'error',
        new Error('This test needs clangd: apt install clangd', { cause }),
      );
    });
    let pending = '';
    this.server.stdout.setEncoding('latin1').on('data', (text: string) => {
      pending += text;
      for (;;) {
        const header = /^Content-Length: (\d+)\r\n\r\n/.exec(pending);
        const end = header ? header[0].length + Number(header[1]) : Infinity;
        if (pending.length < end) return;
        const message = JSON.parse(pending.slice(header?.[0].length, end)) as Message;
        pending = pending.slice(end);
        // clangd escapes more of a URI than Node does.
        const file = message.params?.uri && fileURLToPath(message.params.uri);
        const topic = message.method ? `${message.method} ${file}` : message.id;
        this.messages.emit(String(topic), message);
      }
    });
  }

  async start(settings: object): Promise<void> {
    await this.request('initialize', { processId: process.pid, rootUri: null, capabilities: {} });
    this.send({ method: 'workspace/didChangeConfiguration', params: { settings } });
  }

  /** Opens a file, and gives the errors that clangd then shows in it. */
  async open(file: string): Promise<string[]> {
    const { href: uri } = pathToFileURL(file);
    const textDocument = { uri, languageId: 'c', version: 1, text: readFileSync(file, 'utf8') };
    this.send({ method: 'textDocument/didOpen', params: { textDocument } });
    const { params } = await this.next(`textDocument/publishDiagnostics ${file}`);
    const errors = params?.diagnostics?.filter(({ severity }) => severity === ERROR) ?? [];
    return errors.map(({ message }) => `${file}: ${message}`);
  }

  /** The file that defines the name at the start of `text`, in a file that is open. */
  async definitionOf(file: string, text: string): Promise<string | undefined> {
    const lines = readFileSync(file, 'utf8').split('\n');
    const line = lines.findIndex((other) => other.includes(text));
    const places = (await this.request('textDocument/definition', {
      textDocument: { uri: pathToFileURL(file).href },
      position: { line, character: lines[line].indexOf(text) },
    })) as { uri: string }[];
    return places.map(({ uri }) => fileURLToPath(uri)).at(0);
  }

  async stop(): Promise<void> {
    if (this.server.kill('SIGKILL')) await once(this.server, 'exit');
  }

  private async next(topic: string): Promise<Message> {
    return (await once(this.messages, topic))[0] as Message;
  }

  private async request(method: string, params: object): Promise<unknown> {
    const id = ++this.lastId;
    this.send({ id, method, params });
    return (await this.next(String(id))).result;
  }

  private send(message: object): void {
    const body = JSON.stringify({ jsonrpc: '2.0', ...message });
    this.server.stdin.write(`Content-Length: ${Buffer.byteLength(body)}\r\n\r\n${body}`);
  }
}
