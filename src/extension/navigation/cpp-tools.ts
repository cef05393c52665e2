import { dirname } from 'node:path';
import * as vscode from 'vscode';
import type { CompileCommand } from '../../build';
import { cppToolsConfiguration } from './dialects';
import { apiSourceOf, type LanguageServer } from './language-server';

export const CPP_TOOLS = 'ms-vscode.cpptools';
/** The first whose `standard` takes GNU's dialects. */
const API_VERSION = 4;

/** What we use of the API that the package vscode-cpptools describes. */
interface CppToolsApi extends vscode.Disposable {
  registerCustomConfigurationProvider(provider: object): void;
  notifyReady(provider: object): void;
  didChangeCustomConfiguration(provider: object): void;
  didChangeCustomBrowseConfiguration(provider: object): void;
}

/** Becomes a configuration provider of Microsoft's C/C++ extension. */
export async function connectToCppTools(extensionId: string): Promise<LanguageServer | undefined> {
  const api = (await apiSourceOf<CppToolsApi>(CPP_TOOLS, API_VERSION))?.();
  if (api === undefined) return undefined;
  let commands = new Map<string, CompileCommand>();
  const configure = (uri: vscode.Uri): object[] => {
    const command = commands.get(uri.fsPath);
    return command ? [{ uri, configuration: cppToolsConfiguration(command) }] : [];
  };
  const provider = {
    name: 'xv6 Workbench',
    extensionId,
    canProvideConfiguration: (uri: vscode.Uri) => Promise.resolve(commands.has(uri.fsPath)),
    provideConfigurations: (uris: vscode.Uri[]) => Promise.resolve(uris.flatMap(configure)),
    canProvideBrowseConfiguration: () => Promise.resolve(commands.size > 0),
    provideBrowseConfiguration: () =>
      Promise.resolve({ browsePath: [...new Set([...commands.keys()].map(dirname))] }),
    canProvideBrowseConfigurationsPerFolder: () => Promise.resolve(false),
    provideFolderBrowseConfiguration: () => Promise.resolve(null),
    dispose: (): void => undefined,
  };
  api.registerCustomConfigurationProvider(provider);
  let isReady = false;
  return {
    update(latest) {
      commands = new Map(latest.map((command) => [command.file, command]));
      if (!isReady) api.notifyReady(provider);
      isReady = true;
      api.didChangeCustomConfiguration(provider);
      api.didChangeCustomBrowseConfiguration(provider);
    },
    dispose: () => void api.dispose(),
  };
}
