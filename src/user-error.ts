/** A problem that the user can mend. Its message names the cause and the way out. */
export class UserError extends Error {}
