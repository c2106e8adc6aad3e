import type { Outcome } from '../commands/execute.js';
import type { Command } from '../commands/framework/command.js';
import type { Completeness } from '../common/reporter.js';

export const FORMATS = ['text', 'json', 'jsonl', 'csv'] as const;
export type Format = (typeof FORMATS)[number];

/** Prints what one command gave: one outcome, or one per address when the addresses come from stdin. */
export interface Renderer {
  render(outcome: Outcome): void;
  /** Also called after a failure, so that a document that was begun is closed. */
  end(): void;
}

export interface Rendering {
  readonly name: string;
  readonly command: Pick<Command, 'text' | 'rows' | 'csvRows'>;
  readonly isRepeated: boolean;
  readonly hasColour: boolean;
  /** Of all the outcomes together, for a repeated command. */
  readonly completeness?: () => Completeness;
}
