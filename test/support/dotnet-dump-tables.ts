// Parsers for dotnet-dump's text. Ours has the same columns, so they read the output of `sos` too.

const hex = (digits: string): number => parseInt(digits, 16);
const count = (digits: string): number => Number(digits.replaceAll(',', ''));
const rows = (text: string, pattern: RegExp): RegExpMatchArray[] => [...text.matchAll(pattern)];

/** Splits `dumpheap` output into the list of objects and what follows it. */
function splitAtStatistics(text: string): [string, string] {
  const at = text.search(/^Statistics:/m);
  return at < 0 ? [text, ''] : [text.slice(0, at), text.slice(at)];
}

/** `dumpheap -short`: the lines that hold one address and nothing else. */
export function parseAddresses(text: string): number[] {
  return rows(text, /^ *(?:0x)?([0-9a-f]{6,16}) *$/gim).map(([, address]) => hex(address));
}

/** The list above the statistics of `dumpheap`. */
export function parseObjectRows(text: string) {
  const [list] = splitAtStatistics(text);
  return rows(list, /^ *([0-9a-f]{6,16}) +([0-9a-f]{6,16}) +([\d,]+) *(Free)? *$/gm).map((row) => ({
    address: hex(row[1]),
    methodTable: hex(row[2]),
    size: count(row[3]),
    isFree: row[4] !== undefined,
  }));
}

/** The rows of `dumpheap -stat`, in the order printed. */
export function parseStatRows(text: string) {
  const [table] = splitAtStatistics(text)[1].split(/^Total /m);
  return rows(table, /^ *([0-9a-f]{6,16}) +([\d,]+) +([\d,]+) (.*)$/gm).map((row) => ({
    methodTable: hex(row[1]),
    count: count(row[2]),
    totalSize: count(row[3]),
    name: row[4].trim(),
  }));
}

/** The closing "Total N objects, M bytes". */
export function parseTotal(text: string) {
  const total = /^Total ([\d,]+) objects, ([\d,]+) bytes/m.exec(text);
  if (!total) throw new Error(`No total in:\n${text.slice(-500)}`);
  return { count: count(total[1]), totalSize: count(total[2]) };
}

/** The "Label: value" lines of dumpobj, dumpmt and the like. */
export function parseLabels(text: string): Record<string, string> {
  return Object.fromEntries(rows(text, /^([A-Za-z][\w ]*): +(.*)$/gm).map(([, label, value]) => [label, value.trim()]));
}

const FIELD_ROW =
  /^([0-9a-f]{8,16}) +([0-9a-f]{7,8}) +([0-9a-f]+) +(.*?) +(Yes|No) +(instance|static|TLstatic|shared) (.*?) ?(\S+)$/gm;

/**
 * The field table of dotnet-dump's dumpobj, dumpvc and dumpclass, where the name ends the row. `type` is cut to 20
 * characters. `value` is as printed, and empty for a thread static or a static that is not initialised.
 */
export function parseFields(text: string) {
  return rows(text, FIELD_ROW).map((row) => ({
    methodTable: hex(row[1]),
    token: hex(row[2]),
    offset: hex(row[3]),
    type: row[4],
    isValueType: row[5] === 'Yes',
    attribute: row[6],
    value: row[7].trim(),
    name: row[8],
  }));
}

/** The elements of `dumparray`: the address of a value type's element, or what a reference points to. */
export function parseElements(text: string) {
  return rows(text, /^((?:\[-?\d+\])+) ([0-9a-f]{16}|null)/gm).map(([, indices, address]) => ({
    indices: indices.slice(1, -1).split('][').map(Number),
    address: address === 'null' ? 0 : hex(address),
  }));
}

/** Type names as dotnet-dump prints them: without the letters outside ASCII, and with its `Int32<*>` for `Int32[*]`. */
export const asciiOnly = (name: string): string =>
  name.replace(/[^\n -~]/g, '').replace(/^( *\w+ +[\d,]+ +[\d,]+ .*)\[\*\]$/gm, '$1<*>');
