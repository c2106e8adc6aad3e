// Names as the source has them, without what the compiler numbered or the runtime instantiated.

/** `<Main>b__4_0`, `<Main>g__Parse|0_1`, `<<Main>b__0>d`, `<Pay>d__5`, `<Main>$` */
const GENERATED = /<+([^<>]+)>(?:\$>)?(?:g__([^|]+)\|)?/;
const CLOSURE_CLASS = /\+<>c(__\w+)?/g;
/** A type with the `file` modifier has its file's name and a hash of the path before its own. */
const FILE_LOCAL = /<\w+>F[0-9A-F]+__/g;
/** F# names a closure after its line. */
const LINE_NUMBER = /@\d+(-\d+)?/g;

/** `Shop.Program+<>c.<Main>b__4_0(Int32)` becomes `Shop.Program.Main`, and so do its async and iterator forms. */
export function plainMethodName(method: string): string {
  const name = plainTypeName(method).replace(/\(.*/s, '').replace(CLOSURE_CLASS, '').replace(LINE_NUMBER, '');
  const generated = GENERATED.exec(name);
  if (!generated || generated.index === 0) return name.replaceAll('+', '.');
  const [owner, local] = [generated[1], generated.at(2)];
  const type = name.slice(0, generated.index - 1).replaceAll('+', '.');
  return local === undefined ? `${type}.${owner}` : `${type}.${owner}.${local}`;
}

/** Without generic arguments, which shared code knows only as System.__Canon. */
export function plainTypeName(type: string): string {
  let depth = 0;
  let name = '';
  for (const character of type) {
    if (character === '[') depth++;
    if (depth === 0) name += character;
    if (character === ']' && depth > 0) depth--;
  }
  return name.replace(/`\d+/g, '').replace(FILE_LOCAL, '');
}
