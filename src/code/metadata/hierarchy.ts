import { DataError } from '../../common/errors.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { displayName } from '../../heap/types/display-name.js';
import { runtimeSpelling } from '../../heap/types/signature-name.js';
import type { Metadata } from '../../images/metadata/metadata.js';
import { parseMethodSignature, parseTypeSignature } from '../../images/metadata/signature.js';
import { Table, tableOf, type Token } from '../../images/metadata/tokens.js';
import { assembliesOf, type TypeDefinition } from './assemblies.js';

const DEEPEST_HIERARCHY = 256;
const LONGEST_NAME = 1 << 16;
export const MethodFlags = { access: 0x7, static: 0x10, final: 0x20, virtual: 0x40, newSlot: 0x100, abstract: 0x400 };
const ACCESS = ['private', 'private', 'private protected', 'internal', 'protected', 'protected internal', 'public'];

export interface DeclaredMethod {
  readonly token: Token;
  readonly name: string;
  /** `System.Int32 Find<T>(System.String key)`, with the type arguments that the derived class gave. */
  readonly signature: string;
  readonly access: string;
  readonly isStatic: boolean;
  readonly isVirtual: boolean;
  readonly isAbstract: boolean;
  readonly isSealed: boolean;
  isOverride: boolean;
  /** The nearest base class that has the method. */
  overrides?: string;
  /** The nearest derived class that overrides the method. */
  overriddenBy?: string;
}

export interface Level extends TypeDefinition {
  readonly name: string;
  /** The type arguments, as the runtime spells them. */
  readonly typeArguments: readonly string[];
  readonly methods: readonly DeclaredMethod[];
}

export interface Hierarchy {
  /** The type, and then its bases. */
  readonly levels: readonly Level[];
  /** Why System.Object was not reached, if it was not. */
  readonly problem?: string;
}

export function hierarchyOf(clr: ManagedProcess, type: TypeDefinition): Hierarchy {
  const levels = [levelOf(type, type.assembly.metadata.genericParameters(type.token))];
  let problem: string | undefined;
  try {
    for (let base = baseOf(clr, levels[0]); base; base = baseOf(clr, base)) {
      if (levels.push(base) > DEEPEST_HIERARCHY) throw new DataError('the base classes form a cycle');
    }
  } catch (error) {
    if (!(error instanceof DataError)) throw error;
    problem = error.message;
  }
  levels.forEach((level, index) => markOverrides(level, levels.slice(index + 1), problem !== undefined));
  return { levels, problem };
}

function baseOf(clr: ManagedProcess, { assembly, token, typeArguments }: Level): Level | undefined {
  const { metadata } = assembly;
  const base = metadata.typeDef(token).extends;
  if (base === 0) return undefined;
  if (tableOf(base) !== Table.TypeSpec) return levelOf(assembliesOf(clr).resolve(assembly, base), []);
  const signature = parseTypeSignature(metadata.typeSpec(base));
  if (signature.kind !== 'generic' || signature.type.kind !== 'named') throw new DataError('a base type is no class');
  const given = signature.arguments.map((argument) => runtimeSpelling(argument, metadata, typeArguments));
  if (given.join().length > LONGEST_NAME)
    throw new DataError('the type arguments of the base classes grow without end');
  return levelOf(assembliesOf(clr).resolve(assembly, signature.type.token), given);
}

function levelOf({ assembly, token }: TypeDefinition, typeArguments: readonly string[]): Level {
  const { metadata } = assembly;
  const instantiation = typeArguments.length > 0 ? `[[${typeArguments.join('],[')}]]` : '';
  return {
    assembly,
    token,
    typeArguments,
    name: displayName(metadata.typeDefName(token) + instantiation),
    methods: metadata.methodsOf(token).map((method) => declaredMethod(metadata, method, typeArguments)),
  };
}

function declaredMethod(metadata: Metadata, token: Token, typeArguments: readonly string[]): DeclaredMethod {
  const { name, flags, signature } = metadata.method(token);
  const { returnType, parameters } = parseMethodSignature(signature);
  const generics = metadata.genericParameters(token);
  const [result, ...types] = [returnType, ...parameters].map((type) =>
    displayName(runtimeSpelling(type, metadata, typeArguments, generics)),
  );
  const names = metadata.parameterNames(token);
  const list = types.map((type, index) => `${type} ${names.at(index) ?? ''}`.trimEnd()).join(', ');
  return {
    token,
    name,
    signature: `${result} ${name}${generics.length > 0 ? `<${generics.join(', ')}>` : ''}(${list})`,
    access: ACCESS.at(flags & MethodFlags.access) ?? 'private',
    isStatic: (flags & MethodFlags.static) !== 0,
    isVirtual: (flags & MethodFlags.virtual) !== 0,
    isAbstract: (flags & MethodFlags.abstract) !== 0,
    isSealed: (flags & MethodFlags.final) !== 0,
    isOverride: false,
  };
}

/** Two methods have the same key if one can override the other. */
function slotKey(
  metadata: Metadata,
  { name, signature }: { name: string; signature: Buffer },
  typeArguments: readonly string[],
): string {
  const { genericParameterCount, returnType, parameters } = parseMethodSignature(signature);
  const types = [returnType, ...parameters].map((type) => runtimeSpelling(type, metadata, typeArguments));
  return [name, genericParameterCount, ...types].join(' ');
}

function markOverrides(level: Level, bases: readonly Level[], lacksBases: boolean): void {
  const { metadata } = level.assembly;
  const explicit = metadata.methodImplementations(level.token);
  for (const method of level.methods.filter(({ isVirtual, isStatic }) => isVirtual && !isStatic)) {
    const record = metadata.method(method.token);
    const reusesSlot = (record.flags & MethodFlags.newSlot) === 0;
    const key = slotKey(metadata, record, level.typeArguments);
    const declarations = explicit
      .filter(({ body }) => body === method.token)
      .map(({ declaration }) => declaredKey(metadata, declaration));
    const isOverridden = (
      { assembly: { metadata: theirs }, token, typeArguments }: Level,
      other: DeclaredMethod,
    ): boolean =>
      (reusesSlot &&
        other.name === method.name &&
        slotKey(theirs, theirs.method(other.token), typeArguments) === key) ||
      (declarations.length > 0 &&
        declarations.includes(`${theirs.typeDefName(token)} ${slotKey(theirs, theirs.method(other.token), [])}`));

    method.isOverride = reusesSlot && lacksBases;
    for (const base of bases) {
      const overridden = base.methods.find((other) => other.isVirtual && isOverridden(base, other));
      if (!overridden) continue;
      Object.assign(method, { isOverride: true, overrides: base.name });
      overridden.overriddenBy = level.name;
      break;
    }
  }
}

/** The method that a MethodImpl replaces, as its own class declares it. C# makes one for a covariant return type. */
function declaredKey(metadata: Metadata, declaration: Token): string {
  const member =
    tableOf(declaration) === Table.MethodDef
      ? { ...metadata.method(declaration), parent: metadata.declaringType(declaration) }
      : metadata.memberRef(declaration);
  const spec =
    tableOf(member.parent) === Table.TypeSpec ? parseTypeSignature(metadata.typeSpec(member.parent)) : undefined;
  const owner =
    spec?.kind === 'generic' ? spec.type : { kind: 'named' as const, token: member.parent, isValueType: false };
  return `${runtimeSpelling(owner, metadata, [])} ${slotKey(metadata, member, [])}`;
}
