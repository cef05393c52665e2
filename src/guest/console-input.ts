/** What someone who types at xv6's console has to know of its kernel and its shell. */

/** xv6 keeps this many unread characters, and drops any more without a word. */
export const INPUT_BUFFER_SIZE = 128;

/** Matches the text before the cursor while the shell prompts. */
export function promptPattern(prompt?: string): RegExp {
  return new RegExp(prompt === undefined ? '\\$ $' : `(?:${prompt}) *$`);
}

/** Matches a line with a prompt in it. A background job can print between `$` and its space. */
export function buriedPromptPattern(prompt?: string): RegExp {
  return new RegExp(prompt ?? '\\$');
}
