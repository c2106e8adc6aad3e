// Reverses the names that tools/Common/Compiler/NativeAotNameMangler.cs gives to types. That turns every sign into an
// underscore, so a name is matched with the metadata's where it can be, and taken apart only where the metadata has none.
import { DataError, ifReadable } from '../../../common/errors.js';
import { LIMITS } from '../../../common/limits.js';
import { lazy, memoize } from '../../../common/memo.js';
import { PRIMITIVE_NAMES } from '../../shared/primitive-names.js';
import type { Assembly, Definition, Definitions } from '../program/definitions.js';
import type { MethodMap } from '../program/method-map.js';

const RENAMED: Readonly<Partial<Record<string, string>>> = { Boolean: 'Bool', SByte: 'Int8', Byte: 'UInt8' };
/** These types go without their assembly. */
const SHORT_NAMES = new Map([
  ...Object.values(PRIMITIVE_NAMES)
    .filter((name) => name !== 'TypedReference')
    .map((name) => [RENAMED[name] ?? name, name] as const),
  ['System___Canon', '__Canon'],
]);
const SUFFIXES: Readonly<Partial<Record<string, string>>> = { __Array: '[]', __Pointer: '*', __ByRef: '&' };
/** One type of a nesting, after the underscore before it: a closure, a state machine, or a name with its arity. */
const LEVEL = /^(?:__c(?:__DisplayClass\d+_\d+)?|_.+?_d__\d+|_*[^_]+)(?:_\d+(?=_|$))?/;

export type ParsedName =
  | { readonly definition: Definition; readonly typeArguments: readonly string[] }
  /** An array, a pointer or a byref. */
  | { readonly element: string; readonly suffix: string };

export class MangledNames {
  /** `isType` tells whether the symbols know a type of that mangled name. */
  constructor(
    private readonly definitions: Definitions,
    private readonly methods: MethodMap,
    private readonly isType: (mangled: string) => boolean,
  ) {}

  private readonly assemblies = lazy(() => {
    ifReadable(this.methods.readOwners);
    const all = Array.from(this.definitions.assemblies.values());
    const prefixed = all.map((assembly) => ({ assembly, prefix: `${prefixOf(assembly)}_` }));
    return prefixed.sort((a, b) => b.prefix.length - a.prefix.length);
  });

  /** The types and namespaces that the metadata has of an assembly, by mangled name. */
  private readonly known = memoize((assembly: Assembly) => {
    ifReadable(() => this.definitions.readAll(assembly));
    const namespaces = new Set(assembly.rows.map(({ namespace }) => namespace).filter(Boolean));
    return {
      types: new Map(assembly.rows.map((definition) => [sanitized(definition.fullName), definition])),
      namespaces: new Map(Array.from(namespaces, (namespace) => [sanitized(namespace), namespace])),
    };
  });

  mangle(assembly: Assembly, fullName: string): string {
    const isCore = assembly === this.definitions.coreLibrary;
    const short = isCore && Array.from(SHORT_NAMES).find(([, name]) => fullName === `System.${name}`);
    return short ? short[0] : `${prefixOf(assembly)}_${sanitized(fullName)}`;
  }

  readonly parse = memoize((mangled: string): ParsedName => {
    const open = mangled.indexOf('<');
    if (open < 0) return { definition: this.definitionOf(mangled), typeArguments: [] };
    const [head, inside] = [mangled.slice(0, open), mangled.slice(open + 1, mangled.lastIndexOf('>'))];
    const suffix = Object.hasOwn(SUFFIXES, head) ? SUFFIXES[head] : undefined;
    if (suffix) return { element: inside, suffix };
    const array = head === '__MDArray' && /^(.*),(\d\d?)$/.exec(inside);
    if (array) return { element: array[1], suffix: `[${','.repeat(Math.max(1, Number(array[2])) - 1) || '*'}]` };
    return { definition: this.definitionOf(head), typeArguments: this.split(inside) };
  });

  readonly definitionOf = memoize((mangled: string): Definition => {
    const { definitions } = this;
    const short = SHORT_NAMES.get(mangled);
    if (short) return definitions.define(definitions.coreLibrary, 'System', short);
    // One assembly's name may begin another's, as System.Threading begins System.Threading.Channels.
    const homes = this.assemblies().filter(({ prefix }) => mangled.startsWith(prefix));
    const readings = homes.map(({ assembly, prefix }) => this.longestKnown(assembly, prefix, mangled));
    const best = readings.sort((a, b) => a.rest.length - b.rest.length).at(0);
    if (!best) return definitions.define(definitions.coreLibrary, '', mangled);
    let { namespace, type, rest } = best;
    for (let depth = 0; rest !== '' || !type; depth++) {
      if (depth > LIMITS.typeNesting) throw new DataError('the name of a type in the symbols is damaged');
      const level = LEVEL.exec(rest)?.[0] ?? rest;
      rest = rest.slice(level.length + 1);
      const isType = type ?? (rest === '' || /_\d+$/.test(level) || this.isType(mangled.slice(0, -rest.length - 1)));
      if (isType || rest.startsWith('_'))
        type = definitions.define(best.assembly, type ? '' : namespace, unmangled(level), type);
      else namespace += `${namespace && '.'}${level}`;
    }
    return type;
  });

  /** The longest start of the name that is a type or a namespace of the metadata, and what follows it. */
  private longestKnown(
    assembly: Assembly,
    prefix: string,
    mangled: string,
  ): { assembly: Assembly; namespace: string; type?: Definition; rest: string } {
    const { types, namespaces } = this.known(assembly);
    const name = mangled.slice(prefix.length);
    for (let end = name.length; end > 0; end = name.lastIndexOf('_', end - 1)) {
      const [start, rest] = [name.slice(0, end), name.slice(end + 1)];
      // A number is the arity of the name before it, which is then another type.
      if (/^\d/.test(rest)) continue;
      const [type, namespace] = [types.get(start), rest === '' ? undefined : namespaces.get(start)];
      if (type ?? namespace) return { assembly, namespace: namespace ?? '', type, rest };
    }
    return { assembly, namespace: '', rest: name };
  }

  /** Two underscores part the arguments, but also occur inside names. An argument starts as only a type's name can. */
  private split(list: string): string[] {
    const starts = [0];
    for (let at = 0, depth = 0; at < list.length; at++) {
      if (list[at] === '<' || list[at] === '>') depth += list[at] === '<' ? 1 : -1;
      else if (
        depth === 0 &&
        at > starts[starts.length - 1] &&
        list.startsWith('__', at) &&
        this.startsName(list, at + 2)
      )
        starts.push(at + 2);
    }
    return starts.map((start, index) =>
      list.slice(start, index + 1 < starts.length ? starts[index + 1] - 2 : undefined),
    );
  }

  private startsName(list: string, at: number): boolean {
    const word = /^(?:__\w+?<|System___Canon|[^_]+(?=__|$))/.exec(list.slice(at))?.[0] ?? '';
    if (SHORT_NAMES.has(word) || word === '__MDArray<' || Object.hasOwn(SUFFIXES, word.slice(0, -1))) return true;
    return this.assemblies().some(({ prefix }) => list.startsWith(prefix, at));
  }
}

function prefixOf({ identity }: Assembly): string {
  return sanitized(identity.name.replace(/^System\.Private\./, 'S.P.')).replace(/^\d/, '_$&');
}

function sanitized(name: string): string {
  return name.replace(/\W/g, '_');
}

function unmangled(level: string): string {
  const generic = /^(.*?)(?:(?<!_|DisplayClass\d+)_(\d+))?$/s.exec(level) ?? [level, level];
  const name = generic[1].replace(/^__c(?=_|$)/, '<>c').replace(/^_(.+)_d__(\d+)$/, '<$1>d__$2');
  return generic.at(2) ? `${name}\`${generic[2]}` : name;
}
