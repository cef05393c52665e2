import {
  downloadAndUnzipVSCode,
  resolveCliArgsFromVSCodeExecutablePath,
} from '@vscode/test-electron';
import { execFileSync, spawn } from 'node:child_process';
import { cpSync, existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, join } from 'node:path';
import { createInterface } from 'node:readline';
import { _electron, chromium, type Page } from 'playwright-core';

export interface Launch {
  /** Holds `user-data` and `extensions`. */
  readonly home: string;
  readonly folder?: string;
  readonly vsix?: string;
  readonly askForTrust?: boolean;
  readonly env: Record<string, string>;
}

export interface Window {
  readonly page: Page;
  readonly close: () => Promise<void>;
}

const VIEWPORT = { width: 1400, height: 900 };
const CODE_SERVER =
  process.env.XV6_CODE_SERVER ??
  join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'xv6-workbench-code-server');

const SERVER = join(CODE_SERVER, 'server/node_modules/code-server/lib/vscode');
/** The other built-in extensions slow the start, and some call home even with telemetry off. */
const BUILT_IN = ['cpp', 'json', 'log', 'make', 'markdown-basics', 'theme-defaults', 'theme-seti'];

// The server has a process group of its own, so only an orderly exit takes it along.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.once(signal, () => process.exit(1));

function folderFlags({ home }: Launch): string[] {
  return [
    `--user-data-dir=${join(home, 'user-data')}`,
    `--extensions-dir=${join(home, 'extensions')}`,
  ];
}

function commonFlags(launch: Launch): string[] {
  const trust = launch.askForTrust ? [] : ['--disable-workspace-trust'];
  return [...folderFlags(launch), ...trust, '--disable-telemetry'];
}

function findChromium(): string {
  const browser = (process.env.PATH ?? '')
    .split(delimiter)
    .flatMap((folder) => ['chromium', 'chromium-browser'].map((name) => join(folder, name)))
    .find((path) => existsSync(path));
  if (!browser) throw new Error('The editor tests need Chromium: apt-get install chromium');
  return browser;
}

async function launchServer(launch: Launch): Promise<Window> {
  const executablePath = findChromium();
  const node = join(CODE_SERVER, 'node/bin/node');
  const builtIn = join(launch.home, 'built-in');
  for (const name of BUILT_IN) {
    cpSync(join(SERVER, 'extensions', name), join(builtIn, name), { recursive: true });
  }
  const main = [
    join(SERVER, 'out/server-main.js'),
    `--builtin-extensions-dir=${builtIn}`,
    `--server-data-dir=${join(launch.home, 'server-data')}`,
    '--accept-server-license-terms',
  ];
  // With no gallery, it never looks for the marketplace.
  const env = { ...launch.env, EXTENSIONS_GALLERY: '{}' };
  if (launch.vsix) {
    execFileSync(node, [...main, ...folderFlags(launch), '--install-extension', launch.vsix], {
      env,
    });
  }
  const network = ['--host=127.0.0.1', '--port=0', '--without-connection-token'];
  const server = spawn(node, [...main, ...network, ...commonFlags(launch)], {
    env,
    cwd: launch.home,
    detached: true,
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  const stopServer = (): void => {
    process.off('exit', stopServer);
    if (server.pid && server.exitCode === null) process.kill(-server.pid, 'SIGKILL');
  };
  process.on('exit', stopServer);

  let port: string | undefined;
  for await (const line of createInterface(server.stdout)) {
    port = /listening on (\d+)/.exec(line)?.[1];
    if (port) break;
  }
  if (!port) throw new Error(`The VS Code server in ${CODE_SERVER} did not start.`);
  server.stdout.resume();

  const browser = await chromium.launch({
    executablePath,
    args: ['--disable-gpu', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
  });
  const page = await browser.newPage({
    viewport: VIEWPORT,
    locale: 'en-US',
    permissions: ['clipboard-read', 'clipboard-write'],
  });
  const query = launch.folder ? `folder=${encodeURIComponent(launch.folder)}` : 'ew=true';
  await page.goto(`http://127.0.0.1:${port}/?${query}`, { timeout: 120_000 });
  return { page, close: () => browser.close().finally(stopServer) };
}

async function launchDesktop(launch: Launch): Promise<Window> {
  const executablePath = await downloadAndUnzipVSCode().catch((cause: unknown) => {
    throw new Error('VS Code could not be downloaded. Run .ci/install-code-server instead.', {
      cause,
    });
  });
  if (launch.vsix) {
    const [cli] = resolveCliArgsFromVSCodeExecutablePath(executablePath);
    execFileSync(cli, [...folderFlags(launch), '--install-extension', launch.vsix]);
  }
  const application = await _electron.launch({
    executablePath,
    args: [...commonFlags(launch), '--skip-release-notes', launch.folder ?? '--new-window'],
    env: launch.env,
  });
  const page = await application.firstWindow();
  await page.setViewportSize(VIEWPORT);
  return { page, close: () => application.close() };
}

/** The server that .ci/install-code-server installs if it is there, and else desktop VS Code. */
export function launchVsCode(launch: Launch): Promise<Window> {
  return existsSync(join(CODE_SERVER, 'installed')) ? launchServer(launch) : launchDesktop(launch);
}
