import { type BuildOptions, type BuiltSystem, prepareSystem } from '../build';

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
const ERASE_LINE = '\r\x1b[K';

/** Builds with the log on standard error and, on a terminal, a progress line. Ctrl-C cancels. */
export async function buildInTerminal(
  options: BuildOptions,
  signal?: AbortSignal,
): Promise<BuiltSystem> {
  const { stderr } = process;
  const erase = stderr.isTTY ? ERASE_LINE : '';
  const interrupt = new AbortController();
  const cancel = (): void => interrupt.abort();
  for (const name of STOP_SIGNALS) process.on(name, cancel);
  try {
    return await prepareSystem(options, {
      signal: signal ? AbortSignal.any([signal, interrupt.signal]) : interrupt.signal,
      onOutput: (text) => stderr.write(erase + text),
      onProgress: (message) => {
        if (stderr.isTTY) stderr.write(erase + message.slice(0, (stderr.columns || 80) - 1));
      },
    });
  } finally {
    for (const name of STOP_SIGNALS) process.off(name, cancel);
    stderr.write(erase);
  }
}
