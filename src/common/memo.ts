/** Computes on first use and keeps the result. */
export function lazy<T>(compute: () => T): () => T {
  let result: { value: T } | undefined;
  return () => (result ??= { value: compute() }).value;
}

/** Keeps one result per key, undefined results included. For types, modules and methods; never for objects. */
export function memoize<K, V>(compute: (key: K) => V): (key: K) => V {
  const results = new Map<K, V>();
  return (key) => {
    const known = results.get(key);
    if (known !== undefined || results.has(key)) return known as V;
    const value = compute(key);
    results.set(key, value);
    return value;
  };
}

/** Builds one value per owner on first use, so that every command of a run shares it. */
export function perOwner<Owner extends object, V>(build: (owner: Owner) => V): (owner: Owner) => V {
  const built = new WeakMap<Owner, V>();
  return (owner) => {
    const known = built.get(owner);
    if (known !== undefined || built.has(owner)) return known as V;
    const value = build(owner);
    built.set(owner, value);
    return value;
  };
}
