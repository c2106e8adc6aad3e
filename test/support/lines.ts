/** Lines as words, so that texts compare whatever their padding and the case of their hex digits. */
export const wordLines = (text: string): string[] =>
  text
    .split('\n')
    .map((line) =>
      line
        .trim()
        .replace(/\s+/g, ' ')
        .replace(/\b[0-9A-F]{16}\b/g, (hex) => hex.toLowerCase()),
    )
    .filter(Boolean);
