export { type Finding, FINDING_TITLES, type FindingKind, type FindingPlace } from './finding';
export { type IgnoreRule, parseIgnoreRule, parseKind } from './ignore';
export { InvestigatedRun, type RunEnding, TIMEOUT_DIAGNOSIS_MS } from './investigated-run';
export { Investigator } from './investigator';
export { lineOf } from './places';
export { findingsToJson, formatFinding, type RepeatableFinding } from './reports';
