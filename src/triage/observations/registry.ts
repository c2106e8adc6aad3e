import type { ObservationDefinition } from '../framework/observation.js';

/** Every kind of observation, in the order in which a report shows them. */
export const OBSERVATIONS: readonly ObservationDefinition[] = [];
