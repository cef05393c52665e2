import { resolve } from 'node:path';
import * as vscode from 'vscode';
import { resolveTree } from '../build';
import { DEBUG_TYPE } from '../debug-adapter/protocol';
import { UserError } from '../user-error';
import { reportError, setContext } from './commands';
import type { Configuration } from './launch-file';
import { requireTrust, type Trees } from './trees';

const DEFAULT_CONFIGURATION = { type: DEBUG_TYPE, request: 'launch', name: 'xv6' };

/** Anything but text is left for the adapter to refuse. */
function absolute<Path>(folder: string, path: Path): Path | string {
  return typeof path === 'string' && path !== '' ? resolve(folder, path) : path;
}

/** Completes a launch configuration, which may be wholly empty, from the workspace. */
class ConfigurationProvider implements vscode.DebugConfigurationProvider {
  constructor(private readonly trees: Trees) {}

  resolveDebugConfiguration(_folder: unknown, given: Partial<Configuration>): Configuration {
    return {
      ...DEFAULT_CONFIGURATION,
      // The console is in the terminal, which the Debug Console would cover.
      internalConsoleOptions: 'neverOpen',
      // We ask about every second start, and VS Code would ask again about some.
      suppressMultipleSessionWarning: true,
      ...given,
    };
  }

  async resolveDebugConfigurationWithSubstitutedVariables(
    folder: vscode.WorkspaceFolder | undefined,
    given: Configuration,
  ): Promise<Configuration | undefined> {
    try {
      const tree = await this.treeOf(given, folder);
      if (tree === undefined) return undefined;
      const base = folder?.uri.fsPath ?? tree;
      const { files, disk } = given;
      return {
        schedFlag: this.trees.pickedPolicy(tree),
        ...given,
        tree,
        disk: absolute(base, disk),
        files: files?.map?.((file) => absolute(base, file)) ?? files,
      };
    } catch (error) {
      reportError(error);
      return undefined;
    }
  }

  private async treeOf(
    given: Configuration,
    folder?: vscode.WorkspaceFolder,
  ): Promise<string | undefined> {
    // A folder of ready-made images has no Makefile to be found by.
    const hasOnlyImages = given.build === false && this.trees.all.length === 0;
    const tree = given.tree ?? (hasOnlyImages ? folder?.uri.fsPath : undefined);
    if (tree === undefined) return this.trees.choose();
    if (typeof tree !== 'string') throw new UserError('"tree" must be the path of a folder.');
    return requireTrust() ? resolveTree(resolve(folder?.uri.fsPath ?? '', tree), given) : undefined;
  }
}

/**
 * A terminal swallows a key unless a setting lists its command. We add ours to that list, but a
 * user's own list replaces it, and then F5 in a terminal is left to VS Code.
 */
function noteWhetherF5SkipsShell(): void {
  const terminal = vscode.workspace.getConfiguration('terminal.integrated');
  setContext(
    'xv6.skipsShell',
    terminal.get<string[]>('commandsToSkipShell')?.includes('xv6.debug'),
  );
}

export function registerConfigurations(trees: Trees): vscode.Disposable {
  const { Dynamic } = vscode.DebugConfigurationProviderTriggerKind;
  // Other C debuggers may be installed, and then F5 offers a choice.
  const offered = { provideDebugConfigurations: () => [DEFAULT_CONFIGURATION] };
  noteWhetherF5SkipsShell();
  return vscode.Disposable.from(
    vscode.workspace.onDidChangeConfiguration(noteWhetherF5SkipsShell),
    vscode.debug.registerDebugConfigurationProvider(DEBUG_TYPE, new ConfigurationProvider(trees)),
    vscode.debug.registerDebugConfigurationProvider(DEBUG_TYPE, offered, Dynamic),
  );
}

export async function start(trees: Trees, noDebug: boolean): Promise<void> {
  const tree = await trees.choose();
  if (tree === undefined) return;
  const folder = vscode.workspace.getWorkspaceFolder(vscode.Uri.file(tree));
  const configuration = { ...DEFAULT_CONFIGURATION, schedFlag: trees.askedPolicy(tree) };
  await vscode.debug.startDebugging(folder, configuration, { noDebug });
}
