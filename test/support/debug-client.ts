/** Drives the bundled debug adapter in a worker thread, as the extension does. */

import type { DebugProtocol as Dap } from '@vscode/debugprotocol';
import assert from 'node:assert/strict';
import { EventEmitter, once } from 'node:events';
import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { bundledTree, packageRoot } from '../../src/build';
import type { CustomEvents, LaunchArguments } from '../../src/debug-adapter/protocol';
import { TestTerminal } from './terminal';

const PATIENCE_MS = 100_000;

export type AdapterWorker = EventEmitter & Pick<Worker, 'postMessage'>;

export type Stopped = Dap.StoppedEvent['body'] & { threadId: number };

/** A line of a file in the tree, found by its text so that tests survive edits of the kernel. */
export type LineSpec = Omit<Dap.SourceBreakpoint, 'line'> & { text: string };

/** The adapter takes a log message on a function too, though the protocol has none. */
export type FunctionSpec = Dap.FunctionBreakpoint & Pick<LineSpec, 'logMessage'>;

export class DebugClient {
  readonly events: Dap.Event[] = [];
  capabilities: Dap.Capabilities = {};
  tree = bundledTree();
  /** The thread of the latest stop. */
  threadId = 0;
  private readonly arrivals = new EventEmitter();
  private readonly responses = new Map<number, Dap.Response>();
  private readonly taken = new Set<Dap.Event>();
  private readonly exited: Promise<unknown>;
  private readonly filesWithBreakpoints = new Set<string>();
  private sequence = 0;
  /** Its raw data is not for searching: a word may be split by a move of the cursor. */
  private terminal = new TestTerminal();

  constructor(
    readonly worker: AdapterWorker = new Worker(join(packageRoot(), 'dist', 'adapter-worker.js')),
  ) {
    this.exited = once(worker, 'exit');
    this.worker.on('message', (message: Dap.Response | Dap.Event) => {
      if ('event' in message) this.receive(message);
      else this.responses.set(message.request_seq, message);
      this.arrivals.emit('message');
    });
  }

  /** Builds and powers on. Nothing runs until `start`. */
  async launch(args: LaunchArguments = {}): Promise<this> {
    this.tree = args.tree ?? this.tree;
    const hello = {
      adapterID: 'xv6',
      supportsProgressReporting: true,
      supportsInvalidatedEvent: true,
    };
    this.capabilities = (await this.request<Dap.InitializeResponse>('initialize', hello)) ?? {};
    await this.request('launch', { tree: this.tree, ...args });
    await this.event('initialized');
    return this;
  }

  async start(): Promise<Stopped> {
    await this.request('configurationDone');
    return this.stopped();
  }

  /** Restarts with no breakpoints, the default exception filters, and no events from before. */
  async startAfresh(args: LaunchArguments): Promise<void> {
    await this.request('terminate');
    await this.event('terminated');
    for (const path of this.filesWithBreakpoints) {
      await this.request('setBreakpoints', { source: { path } });
    }
    for (const kind of ['Function', 'Instruction', 'Data']) {
      await this.request(`set${kind}Breakpoints`);
    }
    const filters = this.capabilities.exceptionBreakpointFilters?.map(({ filter }) => filter);
    await this.request('setExceptionBreakpoints', { filters });
    this.events.length = 0;
    this.terminal = new TestTerminal();
    this.tree = args.tree ?? this.tree;
    await this.request('restart', { arguments: { tree: this.tree, ...args } });
  }

  /** Fails unless the worker then ends by itself. */
  async close(): Promise<void> {
    await this.request('disconnect');
    await this.exited;
  }

  send(command: string, args?: unknown): Promise<Dap.Response> {
    const seq = ++this.sequence;
    this.worker.postMessage({ type: 'request', seq, command, arguments: args });
    return this.until(() => this.responses.get(seq), `the answer to ${command}`);
  }

  async request<R extends Dap.Response>(command: string, args?: unknown): Promise<R['body']> {
    const response = await this.send(command, args);
    assert.ok(response.success, `${command} failed: ${response.message}`);
    return (response as { body?: unknown }).body;
  }

  /** The message of a request that must fail. */
  async refusal(command: string, args?: unknown): Promise<string> {
    const { success, message = '' } = await this.send(command, args);
    assert.equal(success, false, `${command} succeeded`);
    return message;
  }

  /** The earliest event of this name that has not been taken yet. */
  async event<E extends Dap.Event>(name: string): Promise<E['body']> {
    const find = (): Dap.Event | undefined =>
      this.events.find((each) => each.event === name && !this.taken.has(each));
    const event = await this.until(find, `the event ${name}`);
    this.taken.add(event);
    return (event as { body?: unknown }).body;
  }

  async stopped(): Promise<Stopped> {
    const stop = (await this.event<Dap.StoppedEvent>('stopped')) as Stopped;
    this.threadId = stop.threadId;
    return stop;
  }

  /** Sends `continue`, `next` or the like for the thread that stopped, and waits for the next stop. */
  async go(command: string, args: object = {}): Promise<Stopped> {
    await this.request(command, { threadId: this.threadId, ...args });
    return this.stopped();
  }

  /** The Debug Console's text. */
  get output(): string {
    const events = this.events.filter(({ event }) => event === 'output') as Dap.OutputEvent[];
    return events.map(({ body }) => body.output).join('');
  }

  /** The terminal's visible rows, once it has taken in all that it has been sent. */
  async screen(): Promise<string> {
    await this.terminal.write('');
    return this.terminal.visibleLines.join('\n');
  }

  async until<T>(find: () => T | undefined | false, what: string): Promise<T> {
    const signal = AbortSignal.timeout(PATIENCE_MS);
    for (;;) {
      const found = find();
      if (found) return found;
      await once(this.arrivals, 'message', { signal }).catch(() =>
        assert.fail(
          `Gave up on ${what}. The Debug Console ends:\n${this.output.slice(-1000)}\n` +
            `The terminal shows:\n${this.terminal.visibleLines.join('\n')}`,
        ),
      );
    }
  }

  async shows(text: string): Promise<void> {
    // What is about to be erased must not count.
    await this.screen();
    await this.until(() => this.terminal.includes(text), `"${text}" on the console`);
  }

  async type(data: string): Promise<void> {
    await this.request('xv6/input', { data });
  }

  lineOf(file: string, text: string): number {
    const lines = readFileSync(join(this.tree, file), 'utf8').split('\n');
    const index = lines.findIndex((line) => line.includes(text));
    assert.ok(index >= 0, `${file} has no "${text}"`);
    return index + 1;
  }

  async breakAt(file: string, ...specs: (string | LineSpec)[]): Promise<Dap.Breakpoint[]> {
    const breakpoints = specs
      .map((spec) => (typeof spec === 'string' ? { text: spec } : spec))
      .map(({ text, ...rest }) => ({ line: this.lineOf(file, text), ...rest }));
    const args = { source: { path: join(this.tree, file) }, breakpoints };
    this.filesWithBreakpoints.add(args.source.path);
    return (await this.request<Dap.SetBreakpointsResponse>('setBreakpoints', args)).breakpoints;
  }

  /** Continues to a line, and leaves its file without breakpoints. */
  async runTo(file: string, spec: string | LineSpec): Promise<void> {
    await this.breakAt(file, spec);
    const { reason, text } = await this.go('continue');
    assert.equal(reason, 'breakpoint', text);
    await this.breakAt(file);
  }

  /** Continues to a function, and leaves no function breakpoints. */
  async runInto(spec: string | FunctionSpec): Promise<void> {
    await this.breakIn(spec);
    const { reason, text } = await this.go('continue');
    assert.equal(reason, 'function breakpoint', text);
    await this.breakIn();
  }

  /** Sends each command in turn, and gives where each ended. */
  async walk(...commands: string[]): Promise<string[]> {
    const places: string[] = [];
    for (const command of commands) {
      await this.go(command);
      places.push(await this.where());
    }
    return places;
  }

  /** Continues until the console has shown a text. */
  async runUntilShown(text: string): Promise<void> {
    await this.request('continue', { threadId: this.threadId });
    await this.shows(text);
  }

  async breakIn(...specs: (string | FunctionSpec)[]): Promise<Dap.Breakpoint[]> {
    const breakpoints = specs.map((spec) => (typeof spec === 'string' ? { name: spec } : spec));
    return (
      await this.request<Dap.SetBreakpointsResponse>('setFunctionBreakpoints', { breakpoints })
    ).breakpoints;
  }

  /** Sets one data breakpoint, on an expression in the top frame. */
  async watch(name: string, more: object = {}): Promise<Dap.Breakpoint> {
    const { dataId, description } = await this.request<Dap.DataBreakpointInfoResponse>(
      'dataBreakpointInfo',
      { name },
    );
    assert.ok(dataId, description);
    const args = { breakpoints: [{ dataId, ...more }] };
    return (await this.request<Dap.SetDataBreakpointsResponse>('setDataBreakpoints', args))
      .breakpoints[0];
  }

  /** Schedulers, then processes by pid, whichever has stopped. */
  async threads(): Promise<Dap.Thread[]> {
    return (await this.request<Dap.ThreadsResponse>('threads')).threads.sort((a, b) => a.id - b.id);
  }

  async stack(threadId = this.threadId): Promise<Dap.StackFrame[]> {
    return (await this.request<Dap.StackTraceResponse>('stackTrace', { threadId })).stackFrames;
  }

  async functions(threadId?: number): Promise<string[]> {
    return (await this.stack(threadId)).map(({ name }) => name);
  }

  /** The top frame as a reader would check it: its file, its function and its line's text. */
  async where(): Promise<string> {
    const [{ name, source, line }] = await this.stack();
    if (!source?.path) return name;
    const text = readFileSync(source.path, 'utf8').split('\n')[line - 1];
    return `${basename(source.path)} ${name}: ${text
      .replace(/\/\/.*/, '')
      .trim()
      .replace(/\s+/g, ' ')}`;
  }

  async evaluate(expression: string, more: object = {}): Promise<string> {
    return (await this.request<Dap.EvaluateResponse>('evaluate', { expression, ...more })).result;
  }

  async children(variablesReference: number, more: object = {}): Promise<Dap.Variable[]> {
    return (await this.request<Dap.VariablesResponse>('variables', { variablesReference, ...more }))
      .variables;
  }

  /** The `variablesReference` of a scope. */
  async scope(name: string, depth = 0): Promise<number> {
    const frameId = (await this.stack())[depth].id;
    const { scopes } = await this.request<Dap.ScopesResponse>('scopes', { frameId });
    const scope = scopes.find((each) => each.name === name);
    assert.ok(scope, `There is no scope ${name}`);
    return scope.variablesReference;
  }

  async values(scope: string, depth = 0): Promise<Record<string, string>> {
    const variables = await this.children(await this.scope(scope, depth));
    return Object.fromEntries(variables.map(({ name, value }) => [name, value]));
  }

  async readMemory(memoryReference: string, count: number): Promise<Buffer> {
    const body = await this.request<Dap.ReadMemoryResponse>('readMemory', {
      memoryReference,
      count,
    });
    return Buffer.from(body?.data ?? '', 'base64');
  }

  private receive(event: Dap.Event): void {
    this.events.push(event);
    if (event.event !== 'xv6/console') return;
    const { data } = event.body as CustomEvents['xv6/console'];
    void this.terminal.write(data).then(() => this.arrivals.emit('message'));
  }
}

/** For a mocha suite: gives a function that makes clients, which are closed after each test. */
export function useDebugClients(newWorker?: () => Worker): () => DebugClient {
  const clients: DebugClient[] = [];
  afterEach(() => Promise.all(clients.splice(0).map((client) => client.close())));
  return () => clients[clients.push(new DebugClient(newWorker?.())) - 1];
}
