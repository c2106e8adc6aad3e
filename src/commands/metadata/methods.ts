import { CommandError, DataError } from '../../common/errors.js';
import { type Address, hex } from '../../common/hex.js';
import { assembliesOf, type TypeDefinition } from '../../code/metadata/assemblies.js';
import { type DeclaredMethod, hierarchyOf } from '../../code/metadata/hierarchy.js';
import { findTypeDefinition } from '../../code/metadata/types-by-name.js';
import { objectAt } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { defineCommandWith } from '../framework/requiring.js';
import { asAddressOrName, required } from '../framework/parameters.js';
import { asHex } from '../framework/result.js';
import { heading } from '../framework/text.js';
import { wrongAddress } from '../../session/locate.js';

export default defineCommandWith('il', {
  summary: "List a type's methods and then each base class's, marking overrides",
  details: [
    'It reads metadata, so the type need not be loaded. With Assembly!Type its assembly need not be, if its file is found.',
    'A generic type is List, List<T> or List`1. A name that could be hex needs its namespace, or *! before it.',
  ],
  needs: 'runtime',
  parameters: { type: required(asAddressOrName, 'A name, a method table or an object') },

  run({ type }, { clr }) {
    const definition = typeof type === 'string' ? findTypeDefinition(clr, type) : definitionAt(clr, type);
    const { levels, problem } = hierarchyOf(clr, definition);
    if (problem) clr.reporter.partial(`some base classes are missing: ${problem}.`);
    return {
      types: levels.map(({ name, token, assembly, methods }) => ({
        type: name,
        token: asHex(token),
        assembly: assembly.name,
        path: assembly.path,
        isAssemblyLoaded: assembly.module !== undefined,
        methods: methods.map(({ overrides = null, overriddenBy = null, ...method }) => ({
          ...method,
          token: asHex(method.token),
          overrides,
          overriddenBy,
        })),
      })),
      problem: problem ?? null,
    };
  },

  *text({ types, problem }) {
    for (const [index, { type, assembly, path, isAssemblyLoaded, methods }] of types.entries()) {
      if (index > 0) yield '';
      yield heading(`${type} (${assembly}${isAssemblyLoaded ? '' : `, not loaded: read from ${path}`})`);
      for (const method of methods) {
        const { token, signature, overrides, overriddenBy } = method;
        const notes = [overrides && `overrides ${overrides}`, overriddenBy && `overridden by ${overriddenBy}`];
        const note = notes.some(Boolean) ? `  [${notes.filter(Boolean).join('; ')}]` : '';
        yield `    ${hex(token.value, 8)} ${modifiersOf(method)} ${signature}${note}`;
      }
    }
    if (problem !== null) yield `<incomplete: ${problem}>`;
  },

  rows: ({ types }) => types.flatMap(({ type, methods }) => methods.map((method) => ({ type, ...method }))),
});

function definitionAt(clr: ManagedProcess, address: Address): TypeDefinition {
  const type = clr.types.find(address) ?? objectAt(clr, address)?.type;
  if (!type || type.isFree) throw wrongAddress(clr, address, 'a method table or an object');
  if (type.isArray)
    throw new CommandError(`${type.name} is an array, which has no metadata. Try "methods System.Array".`);
  const assembly = type.module && assembliesOf(clr).ofModule(type.module);
  if (!assembly) throw new DataError(`the dump lacks the metadata of ${type.name}. Name its folder with --binaries.`);
  return { assembly, token: type.record.token };
}

/** As in C#, where a method that only implements an interface is not called virtual. */
function modifiersOf(method: Omit<DeclaredMethod, 'token' | 'overrides' | 'overriddenBy'>): string {
  const { access, isStatic, isAbstract, isSealed, isOverride, isVirtual } = method;
  const kind = isOverride ? `${isSealed ? 'sealed ' : ''}override` : isVirtual && !isSealed && !isAbstract && 'virtual';
  return [access, isStatic && 'static', isAbstract && 'abstract', kind].filter(Boolean).join(' ');
}
