import { CommandError } from '../../common/errors.js';
import type { ModuleRecord } from '../../dac/access/modules.js';
import { typesOf } from '../../code/metadata/definitions.js';
import { findModules, splitQualifiedName } from '../../code/metadata/modules-by-name.js';
import { comparable } from '../../code/metadata/type-spelling.js';
import { findMembers } from '../../code/methods-by-name.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { defineCommand } from '../framework/command.js';
import { asText, optional, required } from '../framework/parameters.js';
import { fieldMatch, type Match, matchesText, methodMatch, searchModules, typeMatch } from './definitions.js';

export default defineCommand({
  summary: 'Find types, methods and fields by name',
  details: [
    'Finds every overload of Type.Method, every loaded type whose name contains the text, and a type of exactly that name.',
    'For example: name2ee System.Private.CoreLib System.String.Trim',
  ],
  needs: 'runtime',
  parameters: {
    module: required(asText, 'A file or assembly name, * for all, or module!name in one word'),
    name: optional(asText, 'Type or Type.Member'),
  },

  run(input, { clr }) {
    const [moduleName, name] = input.name === undefined ? splitQualifiedName(input.module) : [input.module, input.name];
    const result = searchModules(clr, findModules(clr, moduleName), (module) => search(clr, module, name));
    if (result.matches.length > 0) return result;
    throw new CommandError(
      `no type or member named "${name}" was found in ${moduleName === '*' ? 'any module' : moduleName}.`,
    );
  },

  rows: ({ matches }) => matches,
  text: (result) => matchesText(result, 16),
});

function search(clr: ManagedProcess, module: ModuleRecord, name: string): Match[] {
  const types = typesOf(clr, module);
  const { methods, fields } = findMembers(clr, module, types, name);
  const wanted = comparable(name);
  const loaded = new Map(clr.access.modules.loadedTypes(module.address).map((type) => [type.token, type.methodTable]));
  return [
    ...types
      .filter((type) =>
        loaded.has(type.token) ? comparable(type.name).includes(wanted) : comparable(type.name) === wanted,
      )
      .map((type) => typeMatch(clr, module, type.token, type.name, loaded.get(type.token))),
    ...methods.map((token) => methodMatch(clr, module, token)),
    ...fields.map((token) => fieldMatch(clr, module, token)),
  ];
}
