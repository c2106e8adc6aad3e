import type { Parameter, Parameters } from './parameters.js';

interface PropertySchema {
  readonly description: string;
  readonly type: string | readonly string[];
  readonly enum?: readonly string[];
  readonly minimum?: number;
}

export interface InputSchema {
  readonly type: 'object';
  readonly properties: Readonly<Record<string, PropertySchema>>;
  readonly required: readonly string[];
  readonly additionalProperties: false;
}

/** The JSON Schema of the input that `execute` takes for a command. */
export function inputSchemaOf(parameters: Parameters): InputSchema {
  const entries = Object.entries(parameters);
  return {
    type: 'object',
    properties: Object.fromEntries(entries.map(([name, it]) => [name, { description: it.help, ...typeOf(it) }])),
    required: entries.filter(([, { isRequired }]) => isRequired).map(([name]) => name),
    additionalProperties: false,
  };
}

function typeOf({ parse: { takes } }: Parameter<unknown>): Omit<PropertySchema, 'description'> {
  if (takes === 'switch') return { type: 'boolean' };
  if (takes === 'count') return { type: 'integer', minimum: 0 };
  // As a string, an address is in hex, as results give it.
  if (takes === 'address') return { type: ['string', 'integer'], minimum: 0 };
  return takes ? { type: 'string', enum: takes } : { type: 'string' };
}
