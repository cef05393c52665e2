import * as vscode from 'vscode';
import type { CompileCommand } from '../../build';

/** Another extension that finds definitions in C, once it knows how the files are compiled. */
export interface LanguageServer extends vscode.Disposable {
  /** Each call has all the commands that there are. */
  update(commands: readonly CompileCommand[]): void;
}

/** Undefined if the extension is absent, is too old to have an API, or fails to start. */
export async function apiSourceOf<Api>(
  id: string,
  version: number,
): Promise<(() => Api) | undefined> {
  type Exports = { getApi?: (version: number) => Api } | undefined;
  try {
    const exports = await vscode.extensions.getExtension<Exports>(id)?.activate();
    return exports?.getApi?.bind(exports, version);
  } catch {
    return undefined;
  }
}
