import { once } from 'node:events';
import { stripVTControlCharacters } from 'node:util';
import { ProtocolClient } from '@vscode/debugadapter-testsupport/lib/protocolClient';
import type { CustomEvents, LaunchArguments } from '../src/debug-adapter/protocol';
import { CliProcess } from './cli-process';
import { timed } from './figures';

const PATIENCE_MS = 60_000;

/** A debug session over `xv6-workbench dap`, paced as it is in the editor. */
export class AdapterClient extends ProtocolClient {
  readonly process: CliProcess;
  private unread = '';

  /** Boots to the prompt, runs `use`, and ends the session. */
  static async session<T>(
    launch: LaunchArguments,
    use: (client: AdapterClient) => Promise<T>,
  ): Promise<T> {
    const client = new AdapterClient();
    try {
      const initialized = client.next('initialized');
      await client.send('initialize', { adapterID: 'xv6', pathFormat: 'path' });
      await Promise.all([
        client.send('launch', launch),
        initialized.then(() => client.send('configurationDone', {})),
      ]);
      await client.waitForConsole('$');
      return await use(client);
    } finally {
      client.process.child.kill('SIGKILL');
    }
  }

  /** Seconds from asking a new adapter to launch until it reports on the build. */
  static async timeBuild(launch: LaunchArguments, env: NodeJS.ProcessEnv): Promise<number> {
    const client = new AdapterClient(env);
    try {
      await client.send('initialize', { adapterID: 'xv6', pathFormat: 'path' });
      const built = timed(() => client.next('xv6/diagnostics'));
      await Promise.all([built, client.send('launch', launch)]);
      return await built;
    } finally {
      client.process.child.kill('SIGKILL');
    }
  }

  private constructor(env?: NodeJS.ProcessEnv) {
    super();
    this.process = new CliProcess(['dap'], env);
    this.process.child.stderr.pipe(process.stderr);
    this.connect(this.process.child.stdout, this.process.child.stdin);
    this.on(
      'xv6/console',
      ({ body }: { body: CustomEvents['xv6/console'] }) => (this.unread += body.data),
    );
  }

  async next<E>(event: string): Promise<E> {
    return ((await once(this, event, { signal: AbortSignal.timeout(PATIENCE_MS) })) as [E])[0];
  }

  /** Types, and waits until the console has shown `expected`. */
  async type(data: string, expected: string): Promise<void> {
    this.unread = '';
    await Promise.all([this.send('xv6/input', { data }), this.waitForConsole(expected)]);
  }

  private async waitForConsole(text: string): Promise<void> {
    // A word may be split by a move of the cursor.
    const shown = (): string => stripVTControlCharacters(this.unread).replaceAll('\r', '');
    while (!shown().includes(text)) await this.next('xv6/console');
  }
}
