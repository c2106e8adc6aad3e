// symbol-store.ts starts download.main.ts with a URL and a time-out, and takes the file from its stdout.

/** The downloader's exit status. With the last two, stderr says why. */
export const Outcome = { done: 0, absent: 10, badAnswer: 11, unreachable: 12 } as const;

/** Whether nobody between the two machines can change what this URL gives. */
export function isTamperProof({ protocol, hostname }: URL): boolean {
  return protocol === 'https:' || /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);
}
