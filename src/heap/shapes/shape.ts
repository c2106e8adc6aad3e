import { DataError, ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { perOwner } from '../../common/memo.js';
import { lastWord } from '../../images/metadata/metadata.js';
import { rowOf } from '../../images/metadata/tokens.js';
import type { Instance } from '../managed-object.js';
import type { ManagedProcess } from '../managed-process.js';
import type { ManagedField } from '../types/managed-field.js';
import type { ManagedType } from '../types/managed-type.js';
import { type FieldShape, isAmong, type Versions } from './field.js';

type Fields = Readonly<Record<string, FieldShape<unknown>>>;
type ValueOf<Field> = Field extends FieldShape<infer T> ? T : never;

/** An instance through its shape. Each field is read when it is asked for. */
export type View<F extends Fields> = { readonly [Key in keyof F]: ValueOf<F[Key]> };
export type ViewOf<S> = S extends Shape<infer F, Fields> ? View<F> : never;

export interface ShapeSpec<F extends Fields = Fields, S extends Fields = Fields> extends Versions {
  /**
   * The type's name as metadata spells it (``System.Collections.Generic.List`1``), followed by its other names.
   * Subclasses fit too.
   */
  readonly type: string | readonly string[];
  /** The assembly that defines the type, unless that is always the core library. */
  readonly assembly?: string;
  /** Only the runtime for this system has the type. */
  readonly os?: 'windows';
  /** Any type that has the fields fits, and `type` lists those of the framework that are known to. */
  readonly isStructural?: boolean;
  readonly fields?: F;
  readonly statics?: S;
}

/** A type's field for each key of the shape; or why it has none, unless its version is known to lack it. */
type Resolved = Readonly<Record<string, ManagedField | Misfit | undefined>>;

class Misfit {
  constructor(
    readonly type: ManagedType,
    readonly shape: FieldShape<unknown>,
  ) {}
}

/** Every shape whose module has been loaded, for the test that holds them against each runtime. */
export const DECLARED_SHAPES: ShapeSpec[] = [];

/** Declares what sos reads of a type of the framework or of a library. */
export function defineShape<F extends Fields, S extends Fields>(spec: ShapeSpec<F, S>): Shape<F, S> {
  DECLARED_SHAPES.push(spec);
  return new Shape(spec);
}

const INSTANCE = Symbol('instance');
const RESOLVED = Symbol('resolved');

interface ViewState {
  readonly [INSTANCE]: Instance;
  readonly [RESOLVED]: Resolved;
}

/** Finds its fields once for each type. Reading one that does not fit marks the answer as partial, and throws. */
export class Shape<F extends Fields, S extends Fields> {
  private readonly names: readonly string[];
  private readonly lastWords: readonly string[];
  private ViewClass?: new (instance: Instance, resolved: Resolved) => ViewState;

  constructor(private readonly spec: ShapeSpec<F, S>) {
    this.names = [spec.type].flat();
    this.lastWords = this.names.map(lastWord);
  }

  /** The type that the shape describes, among this type and its bases. */
  readonly baseOf = perOwner((type: ManagedType): ManagedType | undefined => {
    if (type.isArray || type.isFree) return undefined;
    if (!this.spec.isStructural) return type.hierarchy.find((base) => this.isNamed(base));
    return Object.values(resolve(type, this.spec.fields, true)).some((each) => each instanceof Misfit)
      ? undefined
      : type;
  });

  /** Fields are looked up in the described base class, because a subclass may have fields of the same names. */
  private readonly fieldsOf = perOwner((type: ManagedType): Resolved | undefined => {
    const base = this.spec.isStructural ? type : this.baseOf(type);
    return base && resolve(base, this.spec.fields, true);
  });

  private readonly staticsOf = perOwner((type: ManagedType) => resolve(type, this.spec.statics, false));

  describes(type: ManagedType): boolean {
    return this.baseOf(type) !== undefined;
  }

  /** Throws a DataError if the instance is of another type. */
  readonly view = (instance: Instance): View<F> => {
    this.ViewClass ??= viewClassOf(this.spec.fields ?? {});
    return new this.ViewClass(instance, this.resolved(instance.type)) as unknown as View<F>;
  };

  /** Undefined for null, and for an instance of another type. */
  tryView(instance: Instance | undefined): View<F> | undefined {
    return instance && this.describes(instance.type) ? this.view(instance) : undefined;
  }

  /** Gives the field itself, for example to take its offset for a loop over the heap. */
  field(type: ManagedType, key: keyof F & string): ManagedField {
    const found = checked(this.resolved(type)[key]);
    if (!found) throw new DataError(`this version of ${type.name} has no field for ${key}`);
    return found;
  }

  addressOf(instance: Instance, key: keyof F & string): Address {
    return this.field(instance.type, key).addressIn(instance.data);
  }

  /** The type itself, which must not be generic. Undefined if the process has not loaded it. */
  readonly typeIn = perOwner((clr: ManagedProcess): ManagedType | undefined => {
    const { assembly } = this.spec;
    const modules = assembly ? clr.access.modules.list().filter((it) => clr.images.assemblyName(it) === assembly) : [];
    const elsewhere = (name: string): ManagedType[] =>
      modules.flatMap((module) => {
        const token = clr.images.metadata(module)?.findTypeDef(name);
        return (token && clr.types.find(clr.access.types.definedType(module.address, token))) || [];
      });
    return this.names.flatMap((name) => clr.types.coreType(name) ?? elsewhere(name)).at(0);
  });

  /** Undefined until the type is loaded and the static has storage. A thread static needs the runtime's Thread. */
  static<Key extends keyof S & string>(clr: ManagedProcess, key: Key, thread?: Address): ValueOf<S[Key]> | undefined {
    const type = this.typeIn(clr);
    const found = type && checked(this.staticsOf(type)[key]);
    const address = found?.staticValueAddress(clr.memory, thread);
    return found && address ? (this.spec.statics?.[key].read(clr, address, found) as ValueOf<S[Key]>) : undefined;
  }

  private resolved(type: ManagedType): Resolved {
    const resolved = this.fieldsOf(type);
    if (!resolved) throw new DataError(`a ${type.name} was found in place of a ${this.names[0]}`);
    return resolved;
  }

  private isNamed(type: ManagedType): boolean {
    if (this.spec.assembly === undefined && !type.isInCoreLibrary) return false;
    return this.lastWords.includes(lastWordOf(type)) && this.names.includes(definitionNameOf(type));
  }
}

/**
 * The name comes from the type's own metadata if possible, because the runtime's name also needs the metadata of the
 * type arguments.
 */
export const definitionNameOf = perOwner((type: ManagedType): string => {
  const { token } = type.record;
  return (rowOf(token) === 0 ? undefined : ifReadable(() => type.metadata?.typeDefName(token))) ?? type.definitionName;
});

/** Rules out most types without the search for their namespaces and enclosing types. */
const lastWordOf = perOwner((type: ManagedType): string => {
  const { token } = type.record;
  const name = rowOf(token) === 0 ? undefined : ifReadable(() => type.metadata?.simpleTypeDefName(token));
  return lastWord(name ?? type.definitionName);
});

function resolve(type: ManagedType, fields: Fields | undefined, isInstance: boolean): Resolved {
  const find = (shape: FieldShape<unknown>): Resolved[string] => {
    const { compiledProgram, capabilities } = type.catalog.access;
    if (capabilities.whyLacks?.('fields') && !ifReadable(() => type.fields)) return new Misfit(type, shape);
    const named = shape.names.flatMap((name) => type.field(name) ?? []);
    const found = named.find((each) => each.isInstance === isInstance && shape.accepts(each.record.elementType));
    if (found) return found;
    // The AOT compiler leaves out the statics that the program does not use.
    if (compiledProgram && named.length === 0 && (!isInstance || shape.versions?.isNotInAot)) return undefined;
    const version = shape.versions && ifReadable(() => type.metadata?.assembly()?.version);
    return shape.versions && version && !isAmong(shape.versions, parseInt(version))
      ? undefined
      : new Misfit(type, shape);
  };
  return Object.fromEntries(Object.entries(fields ?? {}).map(([key, shape]) => [key, find(shape)]));
}

/** The warning is given here, so that a caller that passes over unreadable data cannot hide a misfit. */
function checked(resolved: Resolved[string]): ManagedField | undefined {
  if (!(resolved instanceof Misfit)) return resolved;
  const { type, shape } = resolved;
  const { catalog, module } = type;
  const [name] = shape.names;
  const whyNoFields = catalog.access.capabilities.whyLacks?.('fields');
  if (whyNoFields) {
    catalog.reportMissingName(module?.address);
    throw new DataError(whyNoFields);
  }
  if (!module || !type.metadata || catalog.images.lacksMetadata(module)) {
    catalog.reportMissingName(module?.address);
    throw new DataError(`${type.name} has no field ${name}, or its metadata is missing`);
  }
  const fault = shape.names.some((each) => type.field(each))
    ? `its field ${name} is of another type`
    : `it has no field ${shape.names.join(' or ')}`;
  const message = `sos cannot read this version of ${definitionNameOf(type)}: ${fault}`;
  catalog.reporter.partial(`${message}.`);
  throw new DataError(message);
}

function viewClassOf(fields: Fields): new (instance: Instance, resolved: Resolved) => ViewState {
  class ShapeView implements ViewState {
    readonly [INSTANCE]: Instance;
    readonly [RESOLVED]: Resolved;

    constructor(instance: Instance, resolved: Resolved) {
      this[INSTANCE] = instance;
      this[RESOLVED] = resolved;
    }
  }
  for (const [key, { read }] of Object.entries(fields)) {
    Object.defineProperty(ShapeView.prototype, key, {
      get(this: ShapeView): unknown {
        const found = checked(this[RESOLVED][key]);
        const { clr, data } = this[INSTANCE];
        return found && read(clr, found.addressIn(data), found);
      },
    });
  }
  return ShapeView;
}
