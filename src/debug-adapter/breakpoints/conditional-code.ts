/** The lines that one `#if`, `#elif` or `#else` governs. */
export interface PreprocessorBranch {
  /** The directives that choose it, as in `#else of #ifdef FCFS`. */
  readonly label: string;
  /** The lines of its own directive and of the next. */
  readonly after: number;
  readonly before: number;
}

/** The branches of the preprocessor that a line is in, outermost first. */
export function branchesAround(source: string, line: number): PreprocessorBranch[] {
  const found: PreprocessorBranch[] = [];
  const open: { label: string; opening: string; after: number }[] = [];
  source.split('\n').forEach((text, index) => {
    const [, name, rest] = /^\s*#\s*(if|ifn?def|elif\w*|else|endif)\b(.*)/.exec(text) ?? [];
    if (!name) return;
    const directive = `#${name}${rest.replace(/\/[/*].*/, '').trimEnd()}`;
    const ended = name.startsWith('if') ? undefined : open.pop();
    if (ended && ended.after < line && line <= index)
      found.unshift({ ...ended, before: index + 1 });
    if (name === 'endif') return;
    const opening = ended?.opening ?? directive;
    const label = name === 'else' ? `#else of ${opening}` : directive;
    open.push({ label, opening, after: index + 1 });
  });
  return found;
}
