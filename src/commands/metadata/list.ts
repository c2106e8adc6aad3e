import { hex } from '../../common/hex.js';
import { endMatcher } from '../../common/wildcards.js';
import type { ModuleRecord } from '../../dac/access/modules.js';
import { findModules } from '../../code/metadata/modules-by-name.js';
import { pdbOf } from '../../code/sources/source-lines.js';
import { isUserModule } from '../../code/user-code.js';
import { shownToken } from '../../heap/features.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { makeToken, Table } from '../../images/metadata/tokens.js';
import { defineCommand } from '../framework/command.js';
import { asText, oneOf, optional, required } from '../framework/parameters.js';
import { asHex, type Hex } from '../framework/result.js';
import { fullAddress, row } from '../framework/text.js';
import { methodRow, methodsMatching, type Symbols, symbolsText, typeSpellings } from './symbols.js';

/** The first TypeDef holds a module's global functions. */
const GLOBAL_TYPE = { token: makeToken(Table.TypeDef, 1), name: '<Module>' };
const MODULE_WIDTHS = [-16, -3, -4];
const TYPE_WIDTHS = [-16, -8];

interface ModuleRow {
  readonly address: Hex;
  readonly name: string;
  readonly path: string;
  readonly hasPdb: boolean;
  readonly isUserCode: boolean;
}

interface TypeRow {
  readonly module: string;
  readonly token: Hex;
  readonly methodTable: Hex;
  readonly type: string;
}

type Listed = { readonly modules: readonly ModuleRow[] } | { readonly types: readonly TypeRow[] } | Symbols;

const asKind = oneOf({ mod: 'mod', cl: 'cl', fu: 'fu', modules: 'mod', classes: 'cl', functions: 'fu' } as const);

export default defineCommand({
  summary: 'List the loaded modules, classes or functions',
  details: ['The functions are the global ones and the methods of loaded classes. "x" also finds those of the others.'],
  needs: 'runtime',
  parameters: {
    kind: required(asKind, 'mod, cl or fu'),
    filter: optional(asText, 'A module, or module!name of a class or function; * is any text and ? any character'),
  },

  run({ kind, filter = '*' }, { clr }): Listed {
    const [modulePattern, pattern = '*'] = filter.split('!');
    const modules = findModules(clr, modulePattern || '*');
    if (kind === 'mod') return { modules: modules.map((module) => moduleRow(clr, module)) };
    if (kind === 'cl') return { types: modules.flatMap((module) => typeRows(clr, module, pattern)) };
    return {
      methods: (function* () {
        for (const module of modules) {
          const types = [...(module.isDynamic ? [] : [GLOBAL_TYPE]), ...loadedTypes(clr, module)];
          const tokens = [pattern, `${pattern}.*`].flatMap((each) => methodsMatching(clr, module, types, each));
          for (const token of new Set(tokens)) yield methodRow(clr, module, token);
        }
      })(),
    };
  },

  *text(result) {
    if ('methods' in result) yield* symbolsText(result);
    else if ('types' in result) {
      yield row(TYPE_WIDTHS, 'MT', 'Token', 'Class');
      for (const { methodTable, token, module, type } of result.types) {
        yield row(TYPE_WIDTHS, fullAddress(methodTable), hex(token.value, 8), `${module}!${type}`);
      }
    } else {
      yield row(MODULE_WIDTHS, 'Module', 'PDB', 'User', 'File');
      for (const { address, hasPdb, isUserCode, path, name } of result.modules) {
        yield row(MODULE_WIDTHS, fullAddress(address), hasPdb ? 'yes' : 'no', isUserCode ? 'yes' : 'no', path || name);
      }
    }
  },

  rows: (result) => ('methods' in result ? result.methods : 'types' in result ? result.types : result.modules),
});

function moduleRow(clr: ManagedProcess, module: ModuleRecord): ModuleRow {
  return {
    address: asHex(module.address),
    name: clr.images.assemblyName(module),
    path: clr.images.fileOf(module),
    hasPdb: pdbOf(clr, module.address) !== undefined,
    isUserCode: isUserModule(clr, module.address),
  };
}

function loadedTypes(
  clr: ManagedProcess,
  { address }: ModuleRecord,
): { token: number; methodTable: number; name: string }[] {
  return clr.access.modules
    .loadedTypes(address)
    .filter(({ token }) => token !== GLOBAL_TYPE.token)
    .map((type) => ({ ...type, name: clr.types.find(type.methodTable)?.runtimeName ?? '<unknown>' }));
}

function typeRows(clr: ManagedProcess, module: ModuleRecord, pattern: string): TypeRow[] {
  const matches = endMatcher(pattern);
  return loadedTypes(clr, module)
    .filter(({ name }) => typeSpellings(name).some(matches))
    .map(({ token, methodTable, name }) => ({
      module: clr.images.assemblyName(module),
      token: asHex(shownToken(clr, token)),
      methodTable: asHex(methodTable),
      type: name,
    }));
}
