// Caches. A cached result carries the warnings that were given while it was computed, and gives them again to every
// later answer that uses it. A cache written by hand would lose them, unless it goes through `keep` and `reuse`.

/** Gives a warning once more. Equal warnings are the same function. */
export type Repeat = () => void;

class ResultWithWarnings<T> {
  constructor(
    readonly value: T,
    readonly warnings: ReadonlySet<Repeat>,
  ) {}
}

/** A result as a cache holds it. Most have no warnings, and are held as they are. */
export type Kept<T> = T | ResultWithWarnings<T>;

// Computations are synchronous, so one record of the innermost serves all dumps.
let depth = 0;
let warningsMet: Set<Repeat> | undefined;

/** Attaches a warning to the results that are being computed for caches. */
export function carryWarning(repeat: Repeat): void {
  if (depth > 0) (warningsMet ??= new Set()).add(repeat);
}

function carryAll(warnings: ReadonlySet<Repeat> | undefined): void {
  warnings?.forEach(carryWarning);
}

/** Computes a result for a cache, with the warnings that are given meanwhile. */
export function keep<K, T>(compute: (key: K) => T, key: K): Kept<T> {
  const outer = warningsMet;
  warningsMet = undefined;
  depth++;
  let inner: Set<Repeat> | undefined;
  let value: T;
  try {
    value = compute(key);
  } finally {
    depth--;
    inner = warningsMet;
    warningsMet = outer;
    carryAll(inner);
  }
  return inner ? new ResultWithWarnings(value, inner) : value;
}

/** Gives a kept result's warnings again, and returns its value. */
export function reuse<T>(kept: Kept<T>): T {
  if (!(kept instanceof ResultWithWarnings)) return kept;
  for (const repeat of kept.warnings) repeat();
  return kept.value;
}

/** Computes on first use and keeps the result. */
export function lazy<T>(compute: () => T): () => T {
  let result: { kept: Kept<T> } | undefined;
  return () => reuse((result ??= { kept: keep(compute, undefined) }).kept);
}

/** Keeps one result per key, undefined results included. For types, modules and methods; never for objects. */
export function memoize<K, V>(compute: (key: K) => V): (key: K) => V {
  const results = new Map<K, Kept<V>>();
  return (key) => {
    let kept = results.get(key);
    if (kept === undefined && !results.has(key)) results.set(key, (kept = keep(compute, key)));
    return reuse(kept as Kept<V>);
  };
}

/** Builds one value per owner on first use, so that every command of a run shares it. */
export function perOwner<Owner extends object, V>(build: (owner: Owner) => V): (owner: Owner) => V {
  const built = new WeakMap<Owner, Kept<V>>();
  return (owner) => {
    let kept = built.get(owner);
    if (kept === undefined && !built.has(owner)) built.set(owner, (kept = keep(build, owner)));
    return reuse(kept as Kept<V>);
  };
}
