// Names as the source has them, without what the compiler numbered or the runtime instantiated.
import { withoutParameters } from '../../code/methods.js';
import { fileName } from '../../common/paths.js';
import type { FrameEvidence } from './evidence-types.js';

/** `<Main>b__4_0`, `<Main>g__Parse|0_1`, `<<Main>b__0>d`, `<Pay>d__5`, `<Main>$` */
const GENERATED = /<+([^<>]+)>(?:\$>)?(?:g__([^|]+)\|)?/;
/** `<Pay>d__5`, `<<Main>$>d__0`, `<items>5__2`, `<Items>k__BackingField` */
const MADE_NAME = /<+([^<>]+)>[^.+]*/g;
const CLOSURE_CLASS = /\+<>c(__\w+)?/g;
/** A type with the `file` modifier has its file's name and a hash of the path before its own. */
const FILE_LOCAL = /<\w+>F[0-9A-F]+__/g;
/** Generic arguments follow a name. A name that the compiler made starts with its bracket. */
const ARGUMENTS = /(?<=[\p{L}\p{N}_])</gu;
/** F# names a closure after its line. */
const LINE_NUMBER = /@\d+(-\d+)?/g;

/** `Shop.Program+<>c.<Main>b__4_0(Int32)` becomes `Shop.Program.Main`, and so do its async and iterator forms. */
export function plainMethodName(method: string): string {
  const name = withoutParameters(plainTypeName(method)).replace(CLOSURE_CLASS, '').replace(LINE_NUMBER, '');
  const generated = GENERATED.exec(name);
  if (!generated || generated.index === 0) return name.replaceAll('+', '.');
  const [owner, local] = [generated[1], generated.at(2)];
  const type = name.slice(0, generated.index - 1).replaceAll('+', '.');
  return local === undefined ? `${type}.${owner}` : `${type}.${owner}.${local}`;
}

/**
 * Words a place for the middle of a sentence, with the method as the source names it and the file without its folder.
 */
export function placeText({ method, file, line }: FrameEvidence): string {
  return plainMethodName(method) + (file === null ? '' : ` at ${fileName(file)}:${line}`);
}

/** A field, or a local that the compiler made one: `Shop.Cart+<Pay>d__5.<items>5__2` becomes `Shop.Cart.Pay.items`. */
export function plainMemberName(member: string): string {
  return plainTypeName(member).replace(CLOSURE_CLASS, '').replace(MADE_NAME, '$1').replaceAll('+', '.');
}

/** Drops the generic arguments, which shared code knows only as System.__Canon. */
export function plainTypeName(type: string): string {
  return withoutGroups(withoutGroups(type, /\[\[/g, '[]'), ARGUMENTS, '<>')
    .replace(/`\d+/g, '')
    .replace(FILE_LOCAL, '');
}

/**
 * Drops each bracketed part that starts where `opening` matches. A bracket that is never closed is part of the name.
 */
function withoutGroups(name: string, opening: RegExp, [open, close]: string): string {
  let plain = '';
  let from = 0;
  for (const { index } of name.matchAll(opening)) {
    if (index < from) continue;
    let end = index + 1;
    let depth = 1;
    for (; end < name.length && depth > 0; end++) depth += Number(name[end] === open) - Number(name[end] === close);
    if (depth > 0) break;
    plain += name.slice(from, index);
    from = end;
  }
  return plain + name.slice(from);
}
