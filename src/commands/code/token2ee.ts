import { CommandError, DataError, UsageError } from '../../common/errors.js';
import { hex } from '../../common/hex.js';
import type { ModuleRecord } from '../../dac/access/modules.js';
import { findModules } from '../../code/metadata/modules-by-name.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { rowOf, Table, tableOf, type Token } from '../../images/metadata/tokens.js';
import { defineCommandWith } from '../framework/requiring.js';
import { asText, type Parser, required, tryHex } from '../framework/parameters.js';
import { fieldMatch, type Match, matchesText, methodMatch, searchModules, typeMatch } from './definitions.js';

const TABLES: readonly number[] = [Table.TypeRef, Table.TypeDef, Table.Field, Table.MethodDef];
const LAST_TOKEN = 0xffffffff;

const asToken: Parser<Token> = (word) => {
  const token = tryHex(word);
  if (token !== undefined && token <= LAST_TOKEN && TABLES.includes(tableOf(token))) return token;
  throw new UsageError(`"${word}" is not the token of a type (01…, 02…), a field (04…) or a method (06…)`);
};

export default defineCommandWith('il', {
  summary: 'Find the type, method or field of a metadata token',
  needs: 'runtime',
  parameters: {
    module: required(asText, 'A file or assembly name, or * for all'),
    token: required(asToken, 'In hex, such as 06000001'),
  },

  run({ module, token }, { clr }) {
    const result = searchModules(clr, findModules(clr, module), (each) => lookUp(clr, each, token));
    if (result.matches.length > 0) return result;
    throw new CommandError(`token ${hex(token, 8)} is not in ${module === '*' ? 'any module' : module}.`);
  },

  rows: ({ matches }) => matches,
  text: (result) => matchesText(result, 8),
});

function lookUp(clr: ManagedProcess, module: ModuleRecord, token: Token): Match[] {
  const metadata = clr.images.metadata(module);
  if (!metadata) {
    if (module.isDynamic) return [];
    throw new DataError(
      `the dump lacks the metadata of ${clr.images.assemblyName(module)}. Name its folder with --binaries.`,
    );
  }
  const table = tableOf(token) as Table;
  if (rowOf(token) === 0 || rowOf(token) > metadata.rowCount(table)) return [];
  if (table === Table.MethodDef) return [methodMatch(clr, module, token)];
  if (table === Table.Field) return [fieldMatch(clr, module, token)];
  const { modules } = clr.access;
  const [name, types] =
    table === Table.TypeDef
      ? [metadata.typeDefName(token), modules.loadedTypes(module.address)]
      : [metadata.typeRefName(token), modules.referencedTypes(module.address)];
  return [typeMatch(clr, module, token, name, types.find((type) => type.token === token)?.methodTable)];
}
