import { grouped } from '../../common/counts.js';
import type { Check } from './check.js';

const MOST_DETAILS = 4;

/** What the process was doing. One dump cannot tell it from health, so it has no severity and is no part of the signature. */
export interface ObservationOf<Kind extends string = string> {
  readonly kind: Kind;
  /** One line. */
  readonly title: string;
}

export type ObservationDefinition<O extends ObservationOf = ObservationOf> = Check<Omit<O, 'kind'>> & {
  readonly kind: O['kind'];
  /** The few lines that text, Markdown, JUnit and HTML show below the title. */
  details?(observation: O): readonly string[];
};

/** All that there is to a kind of observation, besides its line in `observations/registry.ts`. */
export function defineObservation<O extends ObservationOf>(
  definition: ObservationDefinition<O>,
): ObservationDefinition<O> {
  return definition;
}

/** The details of the first items. JSON has the others. */
export function firstFew<Item>(items: readonly Item[], textOf: (item: Item) => string): string[] {
  if (items.length <= MOST_DETAILS + 1) return items.map(textOf);
  return [...items.slice(0, MOST_DETAILS).map(textOf), `... ${grouped(items.length - MOST_DETAILS)} more`];
}
