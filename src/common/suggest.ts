import { createRequire } from 'node:module';
import type * as Levenshtein from 'fastest-levenshtein';

/** ` Did you mean X?` for the nearest candidate, or nothing when none is near. */
export function suggestion(word: string, candidates: readonly string[]): string {
  // Loaded here because only a mistake needs it.
  const { distance } = createRequire(import.meta.url)('fastest-levenshtein') as typeof Levenshtein;
  const wanted = word.toLowerCase();
  const scored = candidates.map((candidate) => {
    const known = candidate.toLowerCase();
    return { candidate, cost: wanted.length > 2 && known.startsWith(wanted) ? 1 : distance(wanted, known) };
  });
  const nearest = scored.sort((a, b) => a.cost - b.cost).at(0);
  return nearest && nearest.cost <= Math.max(2, wanted.length / 3) ? ` Did you mean ${nearest.candidate}?` : '';
}
