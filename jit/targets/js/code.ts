import type { BlockStatement, Identifier, Statement } from "estree";
import { type Expr, identifier, statement } from "./template.js";

/** A point in the code, to which statements can still be added once what follows it has been written. */
export class Place implements BlockStatement {
  readonly type = "BlockStatement";
  readonly body: Statement[] = [];
}

/** A local. It gets its name at the end, when it is known which locals can share one. */
export class Variable implements Identifier {
  readonly type = "Identifier";
  name = "";
  /** Its first and last appearances, counted in nodes. */
  first = -1;
  last = -1;
  derived: Map<string, Expr> | undefined = undefined;

  constructor(readonly home: Place) {}
}

/**
 * The function being written. Each IR node has a place in it, and most of what goes there is written on demand:
 * a lane that nothing reads costs nothing, and a lane is made in just the forms, integer or float, that are asked for.
 */
export class Code {
  place: Place = new Place();
  /** What the function refers to, beyond the names that all regions have. */
  readonly bindings: Map<string, unknown> = new Map();

  /** The numbers that cannot be NaNs where the code has got to, since it would have exited. Their bits are not needed. */
  ordered: Set<Expr> = new Set();

  add(...statements: Statement[]): void {
    this.place.body.push(...statements);
  }

  /** A new variable, which may be assigned again within the same place. */
  variable(value: Expr): Variable {
    const variable = new Variable(this.place);
    this.assign(variable, value);
    return variable;
  }

  assign(variable: Expr, value: Expr): void {
    this.add(statement`${variable} = ${value}`);
  }

  /** The value as something that is free to repeat: a number or a variable. */
  let(value: Expr): Expr {
    return typeof value === "number" || value instanceof Variable ? value : this.variable(value);
  }

  at<T>(place: Place, write: () => T): T {
    const current = this.place;
    this.place = place;
    const result = write();
    this.place = current;
    return result;
  }

  /** The statements that `write` adds, for the body of another statement. */
  nested(write: () => void): Statement[] {
    const place = new Place();
    this.at(place, write);
    return place.body;
  }

  /** Has `write` run here, but only when its result is first needed. */
  lazy<T>(write: () => T): () => T {
    const { place } = this;
    let result: T | undefined;
    return () => {
      result ??= this.at(place, write);
      return result;
    };
  }

  /** Computes something of a variable once, beside the variable: outside the loop, if that is where it is. */
  derive(from: Expr, key: string, write: () => Expr): Expr {
    if (!(from instanceof Variable)) return this.let(write());
    from.derived ??= new Map();
    if (!from.derived.has(key)) {
      const value = this.at(from.home, () => this.let(write()));
      from.derived.set(key, value);
    }
    return from.derived.get(key) as Expr;
  }

  bind(name: string, value: unknown): Identifier {
    this.bindings.set(name, value);
    return identifier(name);
  }
}
