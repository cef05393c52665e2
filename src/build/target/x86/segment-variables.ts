/**
 * Older revisions declare `extern struct proc *proc asm("%gs:4")`. That works because gcc pastes
 * the name into its assembly text, whereas clang quotes it as a symbol.
 */

export const SEGMENT_VARIABLES_ADJUSTED =
  'clang would take asm("%gs:0") for the name of a symbol; assembled it as gcc does';

export function isSegmentVariable(symbol: string): boolean {
  return /^%[fg]s:/.test(symbol);
}

/** Makes clang's assembly text read as gcc's would. String constants stay as they are. */
export function unquoteSegmentVariables(assembly: string): string {
  return assembly.replace(/(?<!\.asci[iz]\s+)"(%[fg]s:\w+)"/g, '$1');
}
