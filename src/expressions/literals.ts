import type { Address } from '../common/hex.js';
import type { NumberLiteral } from './syntax.js';

const LARGEST_EXPONENT = 400;
/** Fewer hex digits without `0x` are more likely a name or a mistake than an address. */
const SHORTEST_BARE_ADDRESS = 8;
const ESCAPES: Partial<Record<string, string>> = { n: '\n', r: '\r', t: '\t', 0: '\0' };

/** Undefined unless the word is hex that could be an address: after `0x`, or long enough. */
export function addressIn(word: string): Address | undefined {
  const [, prefix, digits = ''] = /^(0x)?([0-9a-f]+)$/i.exec(word.replace(/(?<=.)`(?=.)/, '')) ?? [];
  const address = parseInt(digits, 16);
  return (prefix || digits.length >= SHORTEST_BARE_ADDRESS) && Number.isSafeInteger(address) ? address : undefined;
}

/** Undefined if the word is no number. C#'s suffixes and digit separators are accepted. */
export function numberIn(word: string): NumberLiteral | undefined {
  const address = addressIn(word);
  const plain = word.replaceAll('_', '').toLowerCase();
  const [, hexDigits, hexSuffix] = /^(0x[0-9a-f]+)(u?l?)$/.exec(plain) ?? [];
  if (hexDigits) return { units: BigInt(hexDigits), scale: 0, address, suffix: hexSuffix };
  const [, whole, fraction = '', exponent = '0', suffix = plain.includes('e') ? 'd' : ''] =
    /^(\d+)(?:\.(\d+))?(?:e([+-]?\d+))?([mfdul]|ul)?$/.exec(plain) ?? [];
  if (!whole || Math.abs(Number(exponent)) > LARGEST_EXPONENT) {
    return address === undefined ? undefined : { units: BigInt(address), scale: 0, address };
  }
  const scale = fraction.length - Number(exponent);
  const units = BigInt(whole + fraction) * 10n ** BigInt(Math.max(0, -scale));
  return { units, scale: Math.max(0, scale), address, suffix };
}

/** The text between a pair of quotes. A backslash that starts no escape is itself, as in a Windows path. */
export function unescaped(text: string): string {
  return text.replace(/\\(u[0-9a-fA-F]{4}|[nrt0\\'"])/g, (_, escape: string) =>
    escape.length > 1 ? String.fromCharCode(parseInt(escape.slice(1), 16)) : (ESCAPES[escape] ?? escape),
  );
}
