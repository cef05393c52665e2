import * as vscode from 'vscode';
import { DEBUG_TYPE } from '../debug-adapter/protocol';
import type { Builder } from './builder';
import { setContext } from './commands';
import { ConsoleTerminal } from './console-terminal';
import { GuestSession } from './guest-session';

/** Starts an adapter for each xv6 debug session, and keeps track of them and their terminals. */
export class Sessions implements vscode.DebugAdapterDescriptorFactory, vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<void>();
  /** A session has started, booted, ended or become the active one. */
  readonly onDidChange = this.changed.event;
  private readonly live = new Map<string, GuestSession>();
  private terminals: ConsoleTerminal[] = [];
  private hasStopped = false;
  private readonly subscriptions: vscode.Disposable[];

  constructor(private readonly builder: Builder) {
    this.subscriptions = [
      this.changed,
      vscode.debug.registerDebugAdapterDescriptorFactory(DEBUG_TYPE, this),
      vscode.debug.onDidChangeActiveDebugSession(() => this.update()),
      vscode.window.onDidChangeActiveTerminal(() => this.updateContext()),
    ];
  }

  /** The one that the debugger shows, or else the latest. */
  get current(): GuestSession | undefined {
    return this.live.get(vscode.debug.activeDebugSession?.id ?? '') ?? this.all.at(-1);
  }

  get all(): GuestSession[] {
    return [...this.live.values()];
  }

  createDebugAdapterDescriptor(debugSession: vscode.DebugSession): vscode.DebugAdapterDescriptor {
    const session = new GuestSession(debugSession, {
      builder: this.builder,
      freeTerminal: () => this.freeTerminal(),
      beforeStop: () => this.openDebugViewOnce(),
      onBooted: () => this.update(),
      onEnded: () => {
        this.live.delete(debugSession.id);
        this.update();
      },
    });
    this.live.set(debugSession.id, session);
    this.update();
    return new vscode.DebugAdapterInlineImplementation(session);
  }

  dispose(): void {
    vscode.Disposable.from(...this.subscriptions, ...this.terminals).dispose();
  }

  /**
   * VS Code opens the Run and Debug view at a stop. The first time, that is too late for it to
   * unfold the stack and the variables.
   */
  private openDebugViewOnce(): Thenable<unknown> | undefined {
    const policy = vscode.workspace.getConfiguration('debug').get('openDebug');
    if (this.hasStopped || policy !== 'openOnDebugBreak') return undefined;
    this.hasStopped = true;
    return vscode.commands.executeCommand('workbench.view.debug');
  }

  private freeTerminal(): ConsoleTerminal {
    this.terminals = this.terminals.filter((terminal) => !terminal.closed);
    const free = this.terminals.find((terminal) => !terminal.client);
    if (free) return free;
    const terminal = new ConsoleTerminal();
    this.terminals.push(terminal);
    return terminal;
  }

  private update(): void {
    this.updateContext();
    this.changed.fire();
  }

  private updateContext(): void {
    const { activeTerminal } = vscode.window;
    const isOurs = this.terminals.some(
      ({ terminal, client }) => client && terminal === activeTerminal,
    );
    setContext('xv6.consoleActive', isOurs);
    setContext('xv6.running', this.live.size > 0);
  }
}
