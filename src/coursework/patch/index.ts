export { type BaseChoices, Repository, UnknownBase } from './base';
export type { Commit } from './history';
export * from './report';
export * from './submission-patch';
