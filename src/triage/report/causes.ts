import type { FindingOf } from '../framework/finding.js';

/** Moves each cause up before its first effect, and points the effects to it. The rest keeps its order. */
export function withCausesFirst<F extends FindingOf>(
  ranked: readonly F[],
  explains: (cause: F, effect: F) => boolean,
): F[] {
  const causes = new Map(
    ranked.map((effect) => [effect, ranked.find((cause) => cause !== effect && explains(cause, effect))]),
  );
  const ordered = new Set<F>();
  for (const finding of ranked) {
    // The loop also visits what it adds, and so ends where findings explain each other.
    const chain = new Set([finding]);
    for (const effect of chain) chain.add(causes.get(effect) ?? effect);
    for (const each of [...chain].reverse()) ordered.add(each);
  }
  const list = [...ordered];
  return list.map((finding, index) => {
    const explainedBy = list.findIndex((other) => other === causes.get(finding));
    return explainedBy >= 0 && explainedBy < index ? { ...finding, explainedBy } : finding;
  });
}
