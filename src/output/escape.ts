import { hex } from '../common/hex.js';

/** Control characters, line separators, overrides of text direction, and halves of surrogate pairs. */
const UNPRINTABLE = /[\p{Cc}\p{Cs}\u2028-\u202e\u2066-\u2069]/gu;
const SHORT_ESCAPES: Partial<Record<string, string>> = { '\n': '\\n', '\r': '\\r', '\t': '\\t', '\0': '\\0' };

/** Keeps text from the dump on its line, and from commanding the terminal. */
export function escapeText(text: string): string {
  return text.replace(UNPRINTABLE, (character) => SHORT_ESCAPES[character] ?? unicodeEscape(character));
}

export function jsonString(text: string): string {
  // JSON itself lets some of these pass.
  return JSON.stringify(text).replace(UNPRINTABLE, unicodeEscape);
}

/** Quotes as RFC 4180 says, and puts an apostrophe before what a spreadsheet would run as a formula. */
export function csvField(text: string): string {
  const isFormula = /^[=+\-@\t\r]/.test(text) && !/^-[\d.:]+$/.test(text);
  const printable = text.replace(UNPRINTABLE, (character) =>
    '\n\r\t'.includes(character) ? character : escapeText(character),
  );
  const field = isFormula ? `'${printable}` : printable;
  return /[",\r\n]/.test(field) ? `"${field.replaceAll('"', '""')}"` : field;
}

function unicodeEscape(character: string): string {
  return `\\u${hex(character.charCodeAt(0), 4)}`;
}
