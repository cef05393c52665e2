/** As in "a, b and c". The formatter is made when needed, since the first takes some 15 ms. */
export function listOf(items: readonly string[]): string {
  return new Intl.ListFormat('en-GB').format(items);
}
