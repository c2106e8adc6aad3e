import { markupText } from '../escape.js';

/** HTML or XML that is already escaped. */
export class Markup {
  constructor(readonly text: string) {}
}

export type Content = Markup | string | number | false | null | undefined | readonly Content[];

/** A template in which every string is escaped, so that forgetting to is not possible. */
export function markup(pieces: TemplateStringsArray, ...values: readonly Content[]): Markup {
  return new Markup(pieces.map((piece, index) => piece + textOf(values.at(index))).join(''));
}

function textOf(content: Content): string {
  if (content instanceof Markup) return content.text;
  if (typeof content === 'string' || typeof content === 'number') return markupText(String(content));
  return content ? content.map(textOf).join('') : '';
}
