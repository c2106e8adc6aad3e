interface Cursor {
  readonly text: string;
  at: number;
}

const ARITY = /`(\d+)$/;
const MOST_PARAMETERS = 1024;

/**
 * Rewrites the runtime's spelling of a type as C# programmers and `dumpheap` know it:
 * ``Dictionary`2+Entry[[System.Int32, lib],[Order, app]][]`` becomes `Dictionary<System.Int32, Order>+Entry[]`.
 */
export function displayName(runtimeName: string): string {
  if (!/[`\\]|\[\[/.test(runtimeName)) return runtimeName;
  const cursor = { text: runtimeName, at: 0 };
  return readType(cursor) + runtimeName.slice(cursor.at);
}

function readType(cursor: Cursor): string {
  const nesting = [readIdentifier(cursor)];
  while (skip(cursor, '+')) nesting.push(readIdentifier(cursor));
  const typeArguments = readArguments(cursor);
  return distribute(nesting, typeArguments) + take(cursor, /(?:\[[,*]*\]|[*&])*/y);
}

function readIdentifier(cursor: Cursor): string {
  return take(cursor, /(?:\\.|[^\\+,[\]*&])*/sy).replace(/\\(.)/gs, '$1');
}

function readArguments(cursor: Cursor): string[] {
  const typeArguments: string[] = [];
  if (!skip(cursor, '[[')) return typeArguments;
  do {
    typeArguments.push(readType(cursor));
    take(cursor, /(?:\\.|[^\\\]])*\]/sy); // The argument's assembly.
  } while (skip(cursor, ',['));
  skip(cursor, ']');
  return typeArguments;
}

/** The runtime lists all arguments last; each level of nesting takes as many as its own arity. */
function distribute(nesting: readonly string[], typeArguments: readonly string[]): string {
  let used = 0;
  const levels = nesting.map((level, index) => {
    const declared = Math.min(Number(ARITY.exec(level)?.[1] ?? 0), MOST_PARAMETERS);
    const isLast = index === nesting.length - 1;
    const length = isLast ? Math.max(declared, typeArguments.length - used) : declared;
    const own = Array.from({ length }, (_, position) => typeArguments.at(used + position) ?? `T${position + 1}`);
    used += length;
    return length === 0 ? level : `${level.replace(ARITY, '')}<${own.join(', ')}>`;
  });
  return levels.join('+');
}

function skip(cursor: Cursor, expected: string): boolean {
  const found = cursor.text.startsWith(expected, cursor.at);
  if (found) cursor.at += expected.length;
  return found;
}

function take(cursor: Cursor, stickyPattern: RegExp): string {
  stickyPattern.lastIndex = cursor.at;
  const taken = stickyPattern.exec(cursor.text)?.[0] ?? '';
  cursor.at += taken.length;
  return taken;
}
