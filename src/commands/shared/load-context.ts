import { labelled } from '../framework/text.js';

/** To follow the name of a type or a module. Empty for the default context, which has no label. */
export function contextSuffix(label: string | undefined): string {
  return label === undefined ? '' : ` [context ${label}]`;
}

export function contextLines(label: string | undefined, width?: number): string[] {
  return label === undefined ? [] : [labelled('Context', label, width)];
}
