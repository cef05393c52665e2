/** Thrown, before anything has changed, for an instruction, device or mode that we lack. */
export class Unsupported extends Error {}
