import { hex } from '../../symbols';
import type { Guest } from '../../guest/guest';
import type { Process } from '../../guest/process-table';
import { stackOf } from '../../guest/stack';
import { threadIdOfPid } from '../../guest/threads';

/** What a sleeping process waits on. A channel with no symbol, such as a pipe, has its sleeper's. */
export function describeChannel(guest: Guest, process: Process): string | undefined {
  const channel = process.field('chan');
  if (process.state !== 'SLEEPING' || channel === undefined) return undefined;
  if (channel === process.address) return 'a child';
  const symbol = guest.symbols.kernel?.symbols.describe(channel);
  if (symbol !== undefined) return symbol;
  const names = stackOf(guest, { id: threadIdOfPid(process.pid), process }).map(({ name }) => name);
  const caller = names.includes('sleep') && names[names.indexOf('sleep') + 1];
  return caller ? `${hex(channel, 8)} in ${caller}` : hex(channel, 8);
}
