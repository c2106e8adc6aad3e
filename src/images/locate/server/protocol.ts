// symbol-store.ts starts download.main.ts with a Download in JSON, and takes the file from its stdout.

export interface Download {
  readonly url: string;
  /** How long the server may be silent. */
  readonly timeoutMs: number;
  readonly checksum?: string;
  /** Whether the file is native code that will be run. */
  readonly isCode: boolean;
}

/** The downloader's exit status. With the last two, stderr says why. */
export const Outcome = { done: 0, absent: 10, badAnswer: 11, unreachable: 12 } as const;

/** A process that starts without Node's extra certificates keeps their path in this variable, for its downloads. */
export const KEPT_CERTIFICATES = 'SOS_EXTRA_CA_CERTS';

/** Whether nobody between the two machines can change what this URL gives. */
export function isTamperProof(url: URL): boolean {
  return url.protocol === 'https:' || isLoopback(url);
}

export function isLoopback({ hostname }: URL): boolean {
  return /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);
}
