/** What a sleeping process waits on. In `wait`, its channel is its own `struct proc`. */

import { formatAddress } from '../arch';
import type { Guest } from './guest';
import type { Process } from './process-table';
import { stackOf } from './stack';
import { threadIdOfPid } from './threads';

/** The variable that the channel is in, as in `input`. This is quick, and unwinds no stack. */
export function channelName(guest: Guest, { channel, address }: Process): string | undefined {
  if (channel === address) return 'its children';
  return channel ? guest.symbols.kernel?.symbols.at(channel)?.name : undefined;
}

/** As in `input+180`. A channel with no symbol, such as a pipe, has its sleeper's function. */
export function describeChannel(guest: Guest, process: Process): string | undefined {
  const { channel } = process;
  if (channel === undefined) return undefined;
  if (channel === process.address) return 'a child';
  const symbol = guest.symbols.kernel?.symbols.describe(channel);
  if (symbol !== undefined) return symbol;
  const names = stackOf(guest, { id: threadIdOfPid(process.pid), process }).map(({ name }) => name);
  const caller = names.includes('sleep') && names[names.indexOf('sleep') + 1];
  const address = formatAddress(channel, guest.architecture);
  return caller ? `${address} in ${caller}` : address;
}
