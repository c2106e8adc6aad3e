import { hex } from '../common/hex.js';

/** Control characters, line separators, controls of text direction, halves of surrogate pairs, and what XML forbids. */
const UNPRINTABLE = /[\p{Cc}\p{Cs}\p{Bidi_Control}\u2028\u2029\ufffe\uffff]/gu;
const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&#39;' };
/** What starts markup inside a line, and what makes a link or an emoji of a word. */
const MARKDOWN_SIGNS = /[\\`*_[\]<>&|~#$@]|:(?=\S)|(?<=www)\./gi;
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
  const isFormula = /^(\s*[=+\-@]|[\t\r])/.test(text) && !/^-[\d.:]+$/.test(text);
  const printable = text.replace(UNPRINTABLE, (character) =>
    '\n\r\t'.includes(character) ? character : escapeText(character),
  );
  const field = isFormula ? `'${printable}` : printable;
  return /[",\r\n]/.test(field) ? `"${field.replaceAll('"', '""')}"` : field;
}

/** For HTML and XML, as content or as the value of an attribute. */
export function markupText(text: string): string {
  return escapeText(text).replace(/[&<>"']/g, (character) => ENTITIES[character]);
}

/** For any place in Markdown but the start of a line. */
export function markdownText(text: string): string {
  return escapeText(text).replace(MARKDOWN_SIGNS, '\\$&');
}

/** Not for the cell of a table. */
export function markdownCode(text: string): string {
  const fence = fenceFor(text, 1);
  const padding = fence.length > 1 ? ' ' : '';
  return fence + padding + escapeText(text) + padding + fence;
}

export function markdownBlock(lines: readonly string[], language: string): string {
  const body = lines.map(escapeText).join('\n');
  const fence = fenceFor(body, 3);
  return `${fence}${language}\n${body}\n${fence}`;
}

/** Longer than any run of backticks in the text, which so cannot end it. */
function fenceFor(text: string, shortest: number): string {
  const runs: readonly string[] = text.match(/`+/g) ?? [];
  return '`'.repeat(runs.reduce((length, run) => Math.max(length, run.length + 1), shortest));
}

function unicodeEscape(character: string): string {
  return `\\u${hex(character.charCodeAt(0), 4)}`;
}
