export {
  bodyOf,
  linesWithCode,
  routinesAt,
  type Site,
  siteIn,
  sitesOfFunction,
  sitesOfLine,
  statementOf,
} from './code-sites';
export {
  type CodeFinder,
  type CodeSpace,
  type ListedInstruction,
  listInstructions,
} from './code/listing';
export type { PerCpuVariable } from './declarations';
export type { EvaluationContext } from '../formats/dwarf/evaluator';
export { Image, type ImageOptions } from './image';
export { sameLine, type SourceLine } from './line-table';
export { type LocalVariable, localsOf } from './locals';
export * from '../formats/numbers';
export type { Routine } from './scopes';
export { readSource } from './source-text';
export * from './types';
export * from './unwind';
export { assignValue, dereference, type Environment, evaluate, member } from './values/evaluate';
export { type Format, formatValue, MAX_STRING_BYTES, quote } from './values/format';
export { type Binding, type NamedBinding, Names, type Place, valuePassed } from './values/names';
export { decay, isTrue } from './values/operators';
export { type Expression, parseExpression, type ParseContext } from './values/parser';
export { MAX_EXPRESSION_LENGTH } from './values/tokens';
export * from './values/value';
