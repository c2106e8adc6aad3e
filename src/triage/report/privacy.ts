// The last guard of what a report gives away, whichever finding or observation brought the text.

/** Text from the heap lies under these keys, at any depth of the evidence. */
const HEAP_TEXT_KEYS = new Set(['message', 'host', 'route', 'pattern']);
const HIDDEN = '***';

/** The secrets that a library may quote in an exception's message. The first group of each pattern is kept. */
const SECRETS = [
  // The user and password of a URL.
  /(:\/\/)[^\s/?#]+(?=@)/g,
  // The query of a URL or of a path.
  /(\/[^\s?/]*\?)(?=[\w.%[\]-]+=)[^\s'"<>]+/g,
  // The password or key in a connection string.
  /(\b(?:password|pwd|(?:account|sharedaccess|api[_-]?)key|sharedaccesssignature|(?:client_?)?secret)\s*=\s*)(?:"[^"]*"|'[^']*'|[^;\r\n]+)/gi,
  // The value of an Authorization header.
  /(\b(?:Bearer|Basic) )(?=[A-Za-z]*[\d._~+/=-])[\w.~+/=-]{16,}/g,
];

export function withoutSecrets(message: string): string {
  return SECRETS.reduce((text, secret) => text.replace(secret, `$1${HIDDEN}`), message);
}

/** Hides the secrets in messages. With `isRedacted`, it clears all text from the heap. */
export function fitToShare<Report>(report: Report, isRedacted: boolean): Report {
  const shared = (key: string, value: unknown): unknown => {
    if (typeof value !== 'string' || !HEAP_TEXT_KEYS.has(key)) return value;
    if (isRedacted) return null;
    return key === 'message' ? withoutSecrets(value) : value;
  };
  return JSON.parse(JSON.stringify(report, shared)) as Report;
}
