// The parts of a report are plain JSON, whose keys scripts rely on. schema/triage.schema.json is generated from their types.

/**
 * @definition hex
 * @schema { "type": "string", "pattern": "^0x[0-9a-f]+$" }
 */
export type HexText = string;

/** @definition frame */
export interface FrameEvidence {
  readonly method: string;
  readonly module: string | null;
  readonly file: string | null;
  readonly line: number | null;
  readonly isUserCode: boolean;
}

/** @definition thread */
export interface ThreadEvidence {
  readonly osId: number;
  readonly name: string | null;
  readonly managedId: number | null;
  /** Innermost first. */
  readonly frames: readonly FrameEvidence[];
}
