import type { Client } from './client';

/** Only one search is under way at a time. */
export const SEARCH_PROGRESS_ID = 'xv6-search';

/** Tells the client of a search through the past. `report` takes the share of it that is done. */
export async function withSearchProgress<T>(
  client: Client,
  title: string,
  search: (report: (share: number) => void) => Promise<T>,
): Promise<T> {
  if (!client.showsProgress) return search(() => undefined);
  const progressId = SEARCH_PROGRESS_ID;
  let told = 0;
  client.event('progressStart', { progressId, title, cancellable: true });
  try {
    return await search((share) => {
      const percentage = Math.floor(100 * share);
      if (!(percentage > told)) return;
      told = percentage;
      client.event('progressUpdate', { progressId, percentage, message: `${percentage}%` });
    });
  } finally {
    client.event('progressEnd', { progressId });
  }
}
