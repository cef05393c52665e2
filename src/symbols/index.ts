export { FormatError } from '../formats/byte-reader';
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
export { type FlowGraph, successors } from './code/flow-graph';
export { decode, type Instruction, MAX_INSTRUCTION_BYTES } from '../arch/x86/instruction';
export type { SegmentVariable } from './declarations';
export { Reg, REGISTER_NAMES } from '../formats/dwarf/constants';
export type { ExpressionContext } from '../formats/dwarf/expression';
export { MAX_ELF_BYTES, parseElf } from '../formats/elf/elf';
export { Image, type ImageOptions } from './image';
export { sameLine, type SourceLine } from './line-table';
export * from './memory';
export * from '../formats/numbers';
export type { Routine } from './scopes';
export { readSource } from './source-text';
export * from './types';
export * from './unwind';
export { assignValue, dereference, type Environment, evaluate, member } from './values/evaluate';
export { type Format, formatValue, isCharacter, MAX_STRING_BYTES, quote } from './values/format';
export { type Binding, type NamedBinding, Names, type Place, valuePassed } from './values/names';
export { decay, isTrue } from './values/operators';
export { type Expression, parseExpression, type Vocabulary } from './values/parser';
export { MAX_EXPRESSION_LENGTH } from './values/tokens';
export * from './values/value';
