import { UserError } from '../user-error';
import type { Diagnostic } from './types';

/** The tree was found, but no system came of it. The message says why in a line or two. */
export class BuildError extends UserError {
  constructor(
    message: string,
    readonly tree: string,
    readonly diagnostics: readonly Diagnostic[] = [],
  ) {
    super(message);
  }
}

export class BuildCancelled extends Error {
  constructor() {
    super('The build was cancelled.');
  }
}
