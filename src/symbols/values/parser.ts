import type { Macro } from '../macros';
import { DOUBLE, integerType, MAX_LENGTH, pointerTo, VOID, type Type } from '../types';
import { expandMacros } from './expand';
import type { Token } from './tokens';
import { EvaluationError, type Value } from './value';

export type Expression =
  | { readonly kind: 'literal' | 'string'; readonly value: Value }
  | { readonly kind: 'name'; readonly name: string }
  | { readonly kind: 'member'; readonly of: Expression; readonly name: string }
  | { readonly kind: 'index'; readonly of: Expression; readonly index: Expression }
  | { readonly kind: 'unary'; readonly operator: string; readonly of: Expression }
  | { readonly kind: 'cast'; readonly type: Type; readonly of: Expression }
  | { readonly kind: 'sizeofType'; readonly type: Type }
  | {
      readonly kind: 'binary' | 'assignment';
      readonly operator: string;
      readonly left: Expression;
      readonly right: Expression;
    }
  | {
      readonly kind: 'conditional';
      readonly test: Expression;
      readonly ifTrue: Expression;
      readonly ifFalse: Expression;
    };

/** What must be known of the program to parse C: which names are types, and which exist at all. */
export interface ParseContext {
  /** The size of a pointer and of a `long`. */
  readonly wordBytes: number;
  /** `name` is a typedef's, or as in `struct proc`. */
  type(name: string): Type | undefined;
  has(name: string): boolean;
  macro(name: string): Macro | undefined;
}

/** From the loosest to the tightest. `@` makes an array of what follows a place, as in gdb. */
const BINARY_LEVELS = '||;&&;|;^;&;== !=;< <= > >=;<< >>;@;+ -;* / %'
  .split(';')
  .map((level) => level.split(' '));
const UNARY = ['-', '+', '!', '~', '*', '&'];
const ASSIGNMENT = /^([-+*/%&|^]|<<|>>)?=$/;
const QUALIFIERS = ['const', 'volatile'];
const TAGS = ['struct', 'union', 'enum'];
const BASIC = ['void', 'char', 'short', 'int', 'long', 'signed', 'unsigned', 'float', 'double'];
/** Bounds both the parser's recursion and the depth of the tree that it makes. */
const MAX_OPERANDS = 256;
const END: Token = { kind: 'end', text: '' };

function basicType(words: string[], wordBytes: number): Type {
  if (words.includes('void')) return VOID;
  if (words.includes('double')) return DOUBLE;
  if (words.includes('float')) return { kind: 'float', name: 'float', size: 4 };
  const longs = words.filter((word) => word === 'long').length;
  const intSize = longs > 1 ? 8 : longs === 1 ? wordBytes : 4;
  const size = words.includes('char') ? 1 : words.includes('short') ? 2 : intSize;
  return integerType(words.join(' '), size, !words.includes('unsigned'));
}

class Parser {
  private next = 0;
  private operands = 0;

  constructor(
    private readonly tokens: readonly Token[],
    private readonly context: ParseContext,
  ) {}

  all(): Expression {
    const expression = this.assignment();
    if (this.peek().kind !== 'end') this.fail('an operator');
    return expression;
  }

  private assignment(): Expression {
    const left = this.conditional();
    const operator = this.peek().text;
    if (!ASSIGNMENT.test(operator)) return left;
    this.next++;
    return { kind: 'assignment', operator: operator.slice(0, -1), left, right: this.assignment() };
  }

  private conditional(): Expression {
    const test = this.binary(0);
    if (!this.accept('?')) return test;
    const ifTrue = this.assignment();
    this.expect(':');
    return { kind: 'conditional', test, ifTrue, ifFalse: this.conditional() };
  }

  private binary(loosest: number): Expression {
    let left = this.unary();
    for (;;) {
      const operator = this.peek().text;
      const level = BINARY_LEVELS.findIndex((operators) => operators.includes(operator));
      if (level < loosest) return left;
      this.next++;
      left = { kind: 'binary', operator, left, right: this.binary(level + 1) };
    }
  }

  private unary(): Expression {
    this.countOperand();
    const operator = this.accept(...UNARY, 'sizeof');
    if (operator === 'sizeof' && this.atCast()) return { kind: 'sizeofType', type: this.cast() };
    if (operator) return { kind: 'unary', operator, of: this.unary() };
    if (this.atCast()) return { kind: 'cast', type: this.cast(), of: this.unary() };

    for (let of = this.primary(); ; this.countOperand()) {
      if (this.accept('.', '->')) {
        of = { kind: 'member', of, name: this.name() };
      } else if (this.accept('[')) {
        of = { kind: 'index', of, index: this.assignment() };
        this.expect(']');
      } else {
        return of;
      }
    }
  }

  private primary(): Expression {
    if (this.accept('(')) {
      const inner = this.assignment();
      this.expect(')');
      return inner;
    }
    const { kind, value } = this.peek();
    if (value) {
      this.next++;
      return { kind: kind === 'string' ? kind : 'literal', value };
    }
    if (kind !== 'name') this.fail('a value');
    const name = this.name();
    if (this.peek().text === '(') {
      throw new EvaluationError(
        `Cannot call ${name}(): functions are not run. For myproc(), use $proc.`,
      );
    }
    if (!this.context.has(name)) throw new EvaluationError(`There is no "${name}" here.`);
    return { kind: 'name', name };
  }

  private atCast(): boolean {
    if (this.peek().text !== '(') return false;
    const { text } = this.peek(1);
    if ([...QUALIFIERS, ...TAGS, ...BASIC].includes(text)) return true;
    return !this.context.has(text) && this.context.type(text) !== undefined;
  }

  private cast(): Type {
    this.expect('(');
    const base = this.specifier();
    const type = this.declarator()(base);
    this.expect(')');
    return type;
  }

  private specifier(): Type {
    const words: string[] = [];
    for (let word; (word = this.accept(...QUALIFIERS, ...BASIC));) {
      if (BASIC.includes(word)) words.push(word);
    }
    if (words.length > 0) return basicType(words, this.context.wordBytes);
    const tag = this.accept(...TAGS);
    const name = tag ? `${tag} ${this.name()}` : this.name();
    const type = this.context.type(name);
    if (!type) throw new EvaluationError(`There is no type "${name}" here.`);
    return type;
  }

  /** Reads a declarator without a name, such as `(*)[4]`, and returns what it does to a type. */
  private declarator(): (type: Type) => Type {
    this.countOperand();
    while (this.accept(...QUALIFIERS));
    if (this.accept('*')) {
      const rest = this.declarator();
      return (type) => rest(pointerTo(type, this.context.wordBytes));
    }
    let inner = (type: Type): Type => type;
    if (this.accept('(')) {
      inner = this.declarator();
      this.expect(')');
    }
    const lengths: number[] = [];
    for (; this.accept('['); this.countOperand()) {
      const length = Number(this.peek().text || NaN);
      if (!Number.isInteger(length) || length >= MAX_LENGTH) this.fail('a length');
      lengths.push(length);
      this.next++;
      this.expect(']');
    }
    const wrap = (element: Type, length: number): Type => ({ kind: 'array', element, length });
    return (type) => inner(lengths.reduceRight(wrap, type));
  }

  private countOperand(): void {
    if (++this.operands > MAX_OPERANDS) {
      throw new EvaluationError(`An expression may have at most ${MAX_OPERANDS} parts.`);
    }
  }

  private name(): string {
    if (this.peek().kind !== 'name') this.fail('a name');
    return this.tokens[this.next++].text;
  }

  private peek(ahead = 0): Token {
    return this.tokens[this.next + ahead] ?? END;
  }

  private accept(...texts: string[]): string | undefined {
    return texts.includes(this.peek().text) ? this.tokens[this.next++].text : undefined;
  }

  private expect(text: string): void {
    if (!this.accept(text)) this.fail(`"${text}"`);
  }

  private fail(wanted: string): never {
    const { kind, text } = this.peek();
    throw new EvaluationError(
      `Expected ${wanted} ${kind === 'end' ? 'at the end' : `before "${text}"`}.`,
    );
  }
}

export function parseExpression(source: string, context: ParseContext): Expression {
  // A header may not be included here, so the program's own names come before its macros.
  const tokens = expandMacros(source, context.wordBytes, (name) =>
    context.has(name) ? undefined : context.macro(name),
  );
  return new Parser(tokens, context).all();
}
