/** What the outputs call loops and functions, where there is little room and where there is plenty. */

import type { FunctionProfile, LoopProfile, SourceFrame } from "../format.js";
import { baseName, isLibrary } from "../wording.js";

/** Brackets and spaces that are part of a name, and so neither nest nor divide. */
const ATOM =
  /operator(?:\s?(?:<=>|<<=?|>>=?|->\*?|[<>]=?|\(\)|\[\]|[^\w\s(<]+)| [\w: *&]+)|\(anonymous namespace\)| -> |./gs;
const [OPENING, CLOSING] = ["<({[", ">)}]"];

/** A name as the parts that are outside all brackets, and the bracketed groups. Undefined if its brackets do not match. */
function partsOf(name: string): string[] | undefined {
  const parts: string[] = [];
  let depth = 0;
  for (const [atom] of name.matchAll(ATOM)) {
    if (depth === 0) parts.push(atom);
    else parts[parts.length - 1] += atom;
    if (atom.length === 1) depth += Number(OPENING.includes(atom)) - Number(CLOSING.includes(atom));
    if (depth < 0) return undefined;
  }
  return depth === 0 ? parts : undefined;
}

const isGroup = (part: string): boolean => /^[<(]./.test(part) && !part.startsWith("(anon");

/** The scopes of a name, each as its parts, without the function's result and parameters. */
function scopesOf(parts: readonly string[]): string[][] {
  const parameters = parts.findLastIndex((part) => isGroup(part) && part[0] === "(");
  const isFunction = parameters > 0 && !parts.slice(parameters).includes(":");
  const name = isFunction ? parts.slice(0, parameters) : parts;
  // A result's type ends at a space. So do the qualifiers of a function that a lambda is in, and `operator<` before `<`.
  const endsResult = (part: string, at: number): boolean =>
    isFunction && part === " " && !/^(const\b|volatile\b|&|<)/.test(name.slice(at + 1, at + 10).join(""));
  // Rust's `f::<T>` becomes `f<T>`.
  const scopes: string[][] = [[]];
  for (let at = name.findLastIndex(endsResult) + 1; at < name.length; at++) {
    if (name[at] !== ":") scopes[scopes.length - 1].push(name[at]);
    else if (name[at - 1] === ":" && name[at + 1]?.[0] !== "<") scopes.push([]);
  }
  return scopes;
}

/**
 * A demangled name without its result and its parameters. If that is longer than `room`, it also loses outer scopes, or
 * the arguments of its templates, or both. It may still be too long.
 */
export function shortName(name: string, room: number): string {
  if (name.endsWith("@plt")) return `${shortName(name.slice(0, -4), room - 4)}@plt`;
  const parts = /[(<]|::/.test(name) ? partsOf(name) : undefined;
  if (parts === undefined) return name;
  const scopes = scopesOf(parts).flatMap((scope, at) => {
    // Rust starts a method's name with `<Type>` or `<Type as Trait>`, and the type says enough.
    const inner = at === 0 && scope[0]?.[0] === "<" ? partsOf(scope[0].slice(1, -1)) : undefined;
    if (inner === undefined) return [scope];
    const trait = inner.findIndex((_, index) => inner.slice(index, index + 4).join("") === " as ");
    return scopesOf(trait < 0 ? inner : inner.slice(0, trait));
  });
  const whole = scopes.map((scope) => scope.join(""));
  const bare = scopes.map((scope) =>
    scope.map((part, at) => (at > 0 && isGroup(part) ? part[0] + part.at(-1) : part)).join(""),
  );
  const last = whole.at(-1) === bare.at(-1) ? [] : [whole.slice(-1)];
  const choices = [whole, whole.slice(-2), ...last, bare, bare.slice(-3), bare.slice(-2)].map((kept) =>
    kept.join("::"),
  );
  return choices.find(({ length }) => length <= room) ?? bare.slice(bare.at(-1)?.startsWith("{") ? -2 : -1).join("::");
}

/** Such as `filter.c:13`. */
export function shortPlace({ file, line }: SourceFrame): string {
  return baseName(file ?? "?") + (line === undefined ? "" : `:${line}`);
}

/** The name of a shared library, unless the symbol has been made from it. */
export function libraryOf({ symbol, file }: Pick<FunctionProfile, "symbol" | "file">): string | undefined {
  const name = baseName(file ?? "");
  return isLibrary(name) && !symbol.startsWith(`${name}+0x`) ? name : undefined;
}

export function withOffset(name: string, { symbolOffset = "0x0" }: LoopProfile): string {
  return symbolOffset === "0x0" ? name : `${name}+${symbolOffset}`;
}

/** A loop's function and what follows it: its line, or else its distance from its symbol. */
export function loopLabel(loop: LoopProfile): [name: string, suffix: string] {
  return [loop.name, loop.source === undefined ? withOffset("", loop) : ` ${shortPlace(loop.source[0])}`];
}
