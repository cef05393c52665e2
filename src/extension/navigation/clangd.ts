import type { CompileCommand } from '../../build';
import { clangdSettings } from './dialects';
import { apiSourceOf, type LanguageServer } from './language-server';

export const CLANGD = 'llvm-vs-code-extensions.vscode-clangd';
const API_VERSION = 1;
/** The extension has no event for when it replaces its server. */
const RESTART_CHECK_MS = 1000;

/** What we use of vscode-languageclient. */
interface LanguageClient {
  /** A new object for each start of the server. */
  readonly initializeResult?: object;
  isRunning(): boolean;
  sendNotification(method: string, parameters: object): Promise<void>;
}

/** The commands go straight to the running server, so no compile_commands.json is needed. */
export async function connectToClangd(): Promise<LanguageServer | undefined> {
  const api = await apiSourceOf<{ languageClient?: LanguageClient }>(CLANGD, API_VERSION);
  if (api === undefined) return undefined;
  let commands: readonly CompileCommand[] = [];
  let informed: object | undefined;
  const inform = (): void => {
    const client = api().languageClient;
    if (commands.length === 0 || !client?.isRunning() || client.initializeResult === informed)
      return;
    informed = client.initializeResult;
    client
      .sendNotification('workspace/didChangeConfiguration', { settings: clangdSettings(commands) })
      .catch(() => (informed = undefined));
  };
  const timer = setInterval(inform, RESTART_CHECK_MS);
  return {
    update(latest) {
      commands = latest;
      informed = undefined;
      inform();
    },
    dispose: () => clearInterval(timer),
  };
}
