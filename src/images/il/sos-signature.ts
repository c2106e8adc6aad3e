import { ifReadable } from '../../common/errors.js';
import { type Address, hex } from '../../common/hex.js';
import { ElementType } from '../metadata/element-type.js';
import {
  CallingConvention,
  callingConventionOf,
  type MethodSignature,
  parseFieldSignature,
  parseLocalsSignature,
  parseMethodSignature,
  parseMethodSpecSignature,
  parseTypeSignature,
  type TypeSignature,
} from '../metadata/signature.js';
import { Table, tableOf, type Token } from '../metadata/tokens.js';
import type { NameSources } from './ildasm-formatter.js';

const ELEMENT_NAMES = new Map<number, string>([
  ...Object.entries(ElementType).map(([name, code]) => [code, name] as const),
  [ElementType.I, 'IntPtr'],
  [ElementType.U, 'UIntPtr'],
]);
const CONVENTIONS =
  'DEFAULT C STDCALL THISCALL FASTCALL VARARG FIELD LOCALSIG PROPERTY UNMANAGED GENERICINST NATIVEVARARG'.split(' ');
const PREFIXES = { szarray: 'SZArray', pointer: 'Ptr', byref: 'ByRef', pinned: 'PINNED' } as const;

/** A whole signature in the notation of SOS's `dumpsig`: `[DEFAULT] [hasThis] Void (I4,SZArray String)`. */
export function sosSignatureText(blob: Buffer, sources: NameSources): string {
  const convention = callingConventionOf(blob);
  const heading = `[${CONVENTIONS[convention]}]`;
  switch (convention) {
    case CallingConvention.Field:
      return `${heading} ${typeText(parseFieldSignature(blob, sources.pointerSize), sources)}`;
    case CallingConvention.Locals:
      return `${heading} (${listText(parseLocalsSignature(blob, sources.pointerSize), sources)})`;
    case CallingConvention.MethodSpec:
      return `${heading} <${listText(parseMethodSpecSignature(blob, sources.pointerSize), sources)}>`;
    default:
      return methodText(parseMethodSignature(blob, sources.pointerSize), sources);
  }
}

/** One type in the notation of SOS's `dumpsigelem`: `ByRef Class System.Exception`. */
export function sosElementText(blob: Buffer, sources: NameSources): string {
  return typeText(parseTypeSignature(blob, sources.pointerSize), sources);
}

function methodText(method: MethodSignature, sources: NameSources): string {
  const words = [`[${CONVENTIONS[method.callingConvention]}]`];
  if (method.hasThis) words.push('[hasThis]');
  if (method.explicitThis) words.push('[explicit]');
  if (method.genericParameterCount > 0) words.push(`[generic:${method.genericParameterCount}]`);
  words.push(typeText(method.returnType, sources), `(${listText(method.parameters, sources, method.sentinel)})`);
  return words.join(' ');
}

function functionPointerText(method: MethodSignature, sources: NameSources): string {
  const instance = (method.explicitThis ? '[explicit] ' : '') + (method.hasThis ? '[hasThis] ' : '');
  const parameters = listText(method.parameters, sources, method.sentinel);
  return `FnPtr ${instance}[${CONVENTIONS[method.callingConvention]}]${typeText(method.returnType, sources)}(${parameters})`;
}

function listText(types: TypeSignature[], sources: NameSources, sentinel?: number): string {
  const mark = (index: number): string => (index === sentinel ? '<ELEMENT_TYPE_SENTINEL> ' : '');
  return types.map((type, index) => mark(index) + typeText(type, sources)).join(',');
}

function typeText(type: TypeSignature, sources: NameSources): string {
  const modifiers = (type.modifiers ?? []).map((modifier) => {
    const name = 'token' in modifier ? tokenText(modifier.token, sources) : handleText(modifier.typeHandle, sources);
    return `${modifier.required ? 'CMOD_REQD' : 'CMOD_OPT'} ${name} `;
  });
  return modifiers.join('') + unmodifiedText(type, sources);
}

function unmodifiedText(type: TypeSignature, sources: NameSources): string {
  switch (type.kind) {
    case 'primitive':
      return ELEMENT_NAMES.get(type.elementType) ?? hex(type.elementType);
    case 'named':
      return `${type.isValueType ? 'ValueType' : 'Class'} ${tokenText(type.token, sources)}`;
    case 'internal':
      return `INTERNAL ${handleText(type.typeHandle, sources)}`;
    case 'generic':
      return `${typeText(type.type, sources)}<${listText(type.arguments, sources)}>`;
    case 'array': {
      const shape = [type.rank, type.sizes.length, ...type.sizes, type.lowerBounds.length, ...type.lowerBounds];
      return `MDArray {${typeText(type.element, sources)}, ${shape.join(' ')} }`;
    }
    case 'typeParameter':
      return `!${type.index}`;
    case 'methodParameter':
      return `!!${type.index}`;
    case 'functionPointer':
      return functionPointerText(type.signature, sources);
    default:
      return `${PREFIXES[type.kind]} ${typeText(type.element, sources)}`;
  }
}

function tokenText(token: Token, { metadata }: NameSources): string {
  const name = ifReadable(() =>
    tableOf(token) === Table.TypeRef ? metadata?.typeRefName(token) : metadata?.typeDefName(token),
  );
  return name ?? `0x${hex(token, 8)}`;
}

function handleText(typeHandle: Address, { typeHandleName }: NameSources): string {
  return `MT ${hex(typeHandle)} ${ifReadable(() => typeHandleName?.(typeHandle)) ?? ''}`.trimEnd();
}
