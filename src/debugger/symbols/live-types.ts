// Types as metadata describes them. Unlike the runtime's records, they also cover what the program has not loaded yet.
import { CommandError } from '../../common/errors.js';
import { PRIMITIVE_NAMES } from '../../dac/shared/primitive-names.js';
import { findTypes } from '../../expressions/type-names.js';
import { converted, datumOf, numericOf, numericTypeNamed } from '../../expressions/numbers.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import type { ManagedType } from '../../heap/types/managed-type.js';
import { displayName } from '../../heap/types/display-name.js';
import { signatureName } from '../../heap/types/signature-name.js';
import { type Datum, typeNameOf } from '../../heap/values/datum.js';
import { ElementType } from '../../images/metadata/element-type.js';
import type { Metadata } from '../../images/metadata/metadata.js';
import { parseFieldSignature, parseTypeSignature, type TypeSignature } from '../../images/metadata/signature.js';
import { Table, tableOf, type Token } from '../../images/metadata/tokens.js';
import type { ObjectId } from '../host/objects.js';
import type { TypeSpec } from '../host/operations/evaluations.js';
import type { LoadedModule } from './loaded-module.js';

export interface ClassType {
  readonly kind: 'class';
  readonly module: LoadedModule;
  readonly metadata: Metadata;
  readonly token: Token;
  /** The definition's name, such as ``System.Collections.Generic.List`1``. */
  readonly name: string;
  readonly arguments: readonly LiveType[];
}

export type LiveType =
  | ClassType
  /** The rank of a plain vector is 0. */
  | { readonly kind: 'array'; readonly element: LiveType; readonly rank: number }
  /** A type argument that is still to be inferred. */
  | { readonly kind: 'variable'; readonly index: number; readonly name: string }
  /** A pointer, a byref, the stand-in of shared code, or a type whose assembly is not loaded. */
  | { readonly kind: 'other'; readonly name: string; readonly takesNull: boolean };

const CORE_LIBRARY = 'System.Private.CoreLib';
export const SHARED = 'System.__Canon';
const KEYWORDS: Readonly<Partial<Record<string, string>>> = { object: 'Object', string: 'String', bool: 'Boolean' };
const VISIBILITY = { mask: 7, public: 1, nestedPublic: 2 };
const PRIMITIVES = new Map(Object.entries(PRIMITIVE_NAMES).map(([code, name]) => [`System.${name}`, Number(code)]));
const VECTOR_INTERFACES = ['IList`1', 'IReadOnlyList`1'].map((name) => `System.Collections.Generic.${name}`);
const MOST_SUPERTYPES = 500;

export class LiveTypes {
  constructor(private readonly modules: ReadonlyMap<ObjectId, LoadedModule>) {}

  core(name: string, typeArguments: readonly LiveType[] = []): ClassType {
    const type = this.find(name, CORE_LIBRARY);
    if (!type) throw new CommandError(`the program has not loaded ${name} yet.`);
    return { ...type, arguments: typeArguments };
  }

  ofSignature(
    owner: Pick<ClassType, 'module' | 'metadata' | 'arguments'>,
    signature: TypeSignature,
    methodArguments: readonly LiveType[] = [],
  ): LiveType {
    const inner = (each: TypeSignature): LiveType => this.ofSignature(owner, each, methodArguments);
    const other = (takesNull: boolean): LiveType => {
      return { kind: 'other', name: signatureName(signature, owner.metadata, []), takesNull };
    };
    switch (signature.kind) {
      case 'primitive':
        return this.core(`System.${PRIMITIVE_NAMES[signature.elementType]}`);
      case 'named':
        return this.ofToken(owner, signature.token) ?? other(!signature.isValueType);
      case 'generic': {
        const definition = inner(signature.type);
        return definition.kind === 'class' ? { ...definition, arguments: signature.arguments.map(inner) } : definition;
      }
      case 'szarray':
      case 'array':
        return { kind: 'array', element: inner(signature.element), rank: 'rank' in signature ? signature.rank : 0 };
      case 'typeParameter':
        return owner.arguments.at(signature.index) ?? other(false);
      case 'methodParameter':
        return methodArguments.at(signature.index) ?? other(false);
      default:
        return other(false);
    }
  }

  ofManaged({ runtimeName, module, record, isArray }: ManagedType): LiveType {
    const spelled = this.ofRuntimeName(runtimeName, module && this.at(module.imageBase)?.name);
    // Two load contexts may each have a type of this name.
    const own = isArray || !module ? undefined : definitionIn(this.at(module.imageBase), record.token);
    return own && spelled.kind === 'class' ? { ...own, arguments: spelled.arguments } : spelled;
  }

  /** Undefined for null. */
  ofDatum(datum: Datum): LiveType | undefined {
    if (datum.kind === 'null') return undefined;
    if ('instance' in datum) return this.ofManaged(datum.instance.type);
    if (datum.kind === 'enum' && datum.type) return this.ofManaged(datum.type);
    const number = datum.kind === 'enum' ? undefined : numericOf(datum);
    const plain = datum.kind === 'text' ? 'System.String' : datum.kind === 'boolean' ? 'System.Boolean' : undefined;
    return this.ofRuntimeName(plain ?? typeNameOf(number ? datumOf(number) : datum) ?? '?');
  }

  /** A type as C# writes it. A generic type that is written without arguments gets variables. */
  written(clr: ManagedProcess, text: string): LiveType | undefined {
    const name = text.trim();
    const [, element, commas] = (/^(.*)\[(,*)\]$/s.exec(name) ?? []) as (string | undefined)[];
    if (element !== undefined)
      return { kind: 'array', element: this.required(clr, element), rank: commas ? commas.length + 1 : 0 };
    if (name.endsWith('?')) return this.core('System.Nullable`1', [this.required(clr, name.slice(0, -1))]);
    if (Object.hasOwn(KEYWORDS, name)) return this.core(`System.${KEYWORDS[name]}`);
    const numeric = numericTypeNamed(name);
    const zero = numeric && converted({ type: 'int', value: 0n }, numeric);
    if (zero) return this.ofDatum(datumOf(zero));
    const given = partsWithin(name, '<', '>').map((each) => this.required(clr, each));
    const found = findTypes(clr, name)
      .flatMap(({ module, token }) => definitionIn(this.at(module.imageBase), token) ?? [])
      .filter((type, index, all) => all.findIndex((other) => isSameDefinition(type, other)) === index);
    const fitting = found.filter(({ metadata, token }) => metadata.genericParameters(token).length === given.length);
    const meant = fitting.length > 0 || given.length > 0 ? fitting : found;
    const [first, ...others] = meant.some(isPublic) && meant.length > 1 ? meant.filter(isPublic) : meant;
    if (others.length > 0) {
      const names = [first, ...others].map((type) => `${type.module.name}!${type.name}`);
      throw new CommandError(`${name} may mean ${names.slice(0, 5).join(' or ')}.`);
    }
    if (meant.length === 0) return undefined;
    return { ...first, arguments: given.length > 0 ? given : variablesOf(first.metadata, first.token) };
  }

  required(clr: ManagedProcess, text: string): LiveType {
    const type = this.written(clr, text);
    if (!type) throw new CommandError(`no loaded assembly has a type named ${text.trim()}.`);
    return type;
  }

  /** The type, its base classes, its interfaces, and at last System.Object. */
  supertypesOf(type: LiveType): LiveType[] {
    const all = [type];
    for (let base = this.baseOf(type); base && all.length < MOST_SUPERTYPES; base = this.baseOf(base)) all.push(base);
    const root = all.length > 1 ? all.splice(-1) : [];
    if (type.kind === 'array' && type.rank === 0)
      all.push(...VECTOR_INTERFACES.map((name) => this.core(name, [type.element])));
    for (const each of all) {
      if (each.kind !== 'class' || all.length > MOST_SUPERTYPES) continue;
      const direct = each.metadata.interfacesOf(each.token).flatMap((token) => this.ofToken(each, token) ?? []);
      all.push(...direct.filter((face) => !all.some((known) => nameOf(known) === nameOf(face))));
    }
    return [...all, ...root];
  }

  isValueType(type: LiveType): boolean {
    if (type.kind !== 'class' || type.name === 'System.Enum') return false;
    const base = this.baseOf(type);
    return base?.kind === 'class' && ['System.ValueType', 'System.Enum'].includes(base.name);
  }

  isEnum(type: LiveType): boolean {
    const base = this.baseOf(type);
    return base?.kind === 'class' && base.name === 'System.Enum';
  }

  /** The CorElementType of a bool, a char, a number other than a decimal, or an enum's underlying type. */
  primitiveOf(type: LiveType): number | undefined {
    if (type.kind !== 'class' || !this.isValueType(type)) return undefined;
    if (!this.isEnum(type)) return type.name === 'System.TypedReference' ? undefined : PRIMITIVES.get(type.name);
    const { metadata, token } = type;
    const fields = metadata.fieldsOf(token).map((each) => metadata.field(each));
    const signatures = fields.map(({ signature }) => parseFieldSignature(signature));
    return signatures.find((each) => each.kind === 'primitive')?.elementType ?? ElementType.I4;
  }

  specOf(type: LiveType): TypeSpec {
    if (type.kind === 'array') return { element: this.specOf(type.element), rank: type.rank };
    if (type.kind === 'variable') throw new CommandError(`${type.name} cannot be inferred. Write it between < and >.`);
    if (type.kind === 'other') throw new CommandError(`an evaluation cannot use the type ${type.name}.`);
    const typeArguments = type.arguments.map((each) => this.specOf(each));
    return { module: type.module.id, token: type.token, typeArguments, isValueType: this.isValueType(type) };
  }

  at(imageBase: number): LoadedModule | undefined {
    return [...this.modules.values()].find(({ base }) => base === imageBase);
  }

  private baseOf(type: LiveType): LiveType | undefined {
    if (type.kind === 'array') return this.core('System.Array');
    if (type.kind !== 'class') return undefined;
    const base = type.metadata.typeDef(type.token).extends;
    return base === 0 ? undefined : this.ofToken(type, base);
  }

  private ofToken(owner: Pick<ClassType, 'module' | 'metadata' | 'arguments'>, token: Token): LiveType | undefined {
    const { module, metadata } = owner;
    if (tableOf(token) === Table.TypeDef) return definitionIn(module, token);
    if (tableOf(token) === Table.TypeSpec) return this.ofSignature(owner, parseTypeSignature(metadata.typeSpec(token)));
    const { scope } = metadata.typeRef(metadata.nesting(token)[0]);
    const assembly = tableOf(scope) === Table.AssemblyRef ? metadata.assemblyRef(scope).name : module.name;
    return this.find(metadata.typeRefName(token), assembly);
  }

  /** A facade that forwards the type may not be loaded, so a public type of another assembly will do. */
  private find(name: string, assembly?: string): ClassType | undefined {
    const inModule = (module: LoadedModule): ClassType | undefined =>
      definitionIn(module, module.metadata()?.findTypeDef(name));
    for (const module of this.modules.values()) {
      const type = module.name === assembly ? inModule(module) : undefined;
      if (type) return type;
    }
    for (const module of this.modules.values()) {
      const type = inModule(module);
      if (type && (assembly === undefined || isPublic(type))) return type;
    }
    return undefined;
  }

  /** ``List`1[[System.String, System.Private.CoreLib]][]`` */
  private ofRuntimeName(name: string, assembly?: string): LiveType {
    const [, element, commas] = (/^(.*)\[(,*|\*)\]$/s.exec(name) ?? []) as (string | undefined)[];
    if (element !== undefined) {
      const rank = commas === '*' ? 1 : commas ? commas.length + 1 : 0;
      return { kind: 'array', element: this.ofRuntimeName(element, assembly), rank };
    }
    const definition = name === SHARED ? undefined : this.find(name.split('[', 1)[0], assembly);
    if (!definition) return { kind: 'other', name, takesNull: true };
    const typeArguments = partsWithin(name, '[', ']').map((part) => {
      const [type, home] = partsWithin(part, '[', ']') as (string | undefined)[];
      return this.ofRuntimeName(type ?? part, home?.trim());
    });
    return { ...definition, arguments: typeArguments };
  }
}

export function definitionIn(module: LoadedModule | undefined, token: Token | undefined): ClassType | undefined {
  const metadata = module?.metadata();
  if (!module || !metadata || token === undefined) return undefined;
  return { kind: 'class', module, metadata, token, name: metadata.typeDefName(token), arguments: [] };
}

/** The generic parameters of a class or a method, numbered from `first`. */
export function variablesOf(metadata: Metadata, owner: Token, first = 0): LiveType[] {
  return metadata.genericParameters(owner).map((name, index) => ({ kind: 'variable', index: first + index, name }));
}

export function isSameDefinition(a: ClassType, b: ClassType): boolean {
  return a.module === b.module && a.token === b.token;
}

export function nameOf(type: LiveType): string {
  const spell = (each: LiveType): string => {
    if (each.kind === 'array') return `${spell(each.element)}[${','.repeat(Math.max(0, each.rank - 1))}]`;
    if (each.kind !== 'class' || each.arguments.length === 0) return each.name;
    return `${each.name}[[${each.arguments.map(spell).join('],[')}]]`;
  };
  return displayName(spell(type));
}

export function hasAttribute({ metadata }: ClassType, owner: Token, name: string): boolean {
  const wanted = `System.Runtime.CompilerServices.${name}Attribute`;
  return metadata.customAttributes(owner).some(({ typeName }) => typeName === wanted);
}

function isPublic({ metadata, token }: ClassType): boolean {
  return [VISIBILITY.public, VISIBILITY.nestedPublic].includes(metadata.typeDef(token).flags & VISIBILITY.mask);
}

/** What stands between the commas of each outermost pair of these brackets. */
export function partsWithin(text: string, open: string, close: string): string[] {
  const parts: string[] = [];
  let [depth, start] = [0, 0];
  for (const { 0: mark, index } of text.matchAll(open === '<' ? /\[,*\]|[<>,]/g : /[[\],]/g)) {
    if (mark === open && ++depth === 1) start = index + 1;
    else if ((mark === close && --depth === 0) || (mark === ',' && depth === 1)) {
      parts.push(text.slice(start, index));
      start = index + 1;
    }
  }
  return parts;
}
