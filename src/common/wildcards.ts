function expressionOf(pattern: string): string {
  return pattern
    .replace(/[\\^$.+()[\]{}|]/g, '\\$&')
    .replaceAll('?', '.')
    .replace(/\*+/g, '.*');
}

/** Tests whole names, in any case. In the pattern, `*` is any text and `?` any character. */
export function wildcardMatcher(pattern: string): (name: string) => boolean {
  const expression = new RegExp(`^${expressionOf(pattern)}$`, 'is');
  return (name) => expression.test(name);
}

/** The same, but the pattern may leave out the first parts of a name such as `Namespace.Outer+Inner.Method`. */
export function endMatcher(pattern: string): (name: string) => boolean {
  const expression = new RegExp(`${pattern.startsWith('*') ? '^' : '(?:^|[.+])'}${expressionOf(pattern)}$`, 'is');
  return (name) => expression.test(name);
}
