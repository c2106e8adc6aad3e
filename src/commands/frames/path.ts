import { existsSync, statSync } from 'node:fs';
import { delimiter, resolve } from 'node:path';
import { CommandError } from '../../common/errors.js';
import { SourceFinder } from '../../code/sources/source-finder.js';
import { defineCommand } from '../framework/command.js';
import { asText, flag, optional } from '../framework/parameters.js';
import { sourcesOf } from './source.js';

export default defineCommand({
  summary: 'Show or set the folders in which source files are searched',
  needs: 'dump',
  parameters: {
    add: flag('Keep the folders that are set'),
    clear: flag('Search no folder'),
    folders: optional(asText, 'Separated as in the PATH variable. Their subfolders are searched too'),
  },

  run({ folders, add, clear }, { session }) {
    const sources = sourcesOf(session);
    if (folders !== undefined || clear) {
      const given = (folders ?? '').split(delimiter).filter(Boolean).map(requireFolder);
      const kept = add && !clear ? sources.finder.folders : [];
      sources.finder = new SourceFinder([...new Set([...kept, ...given])], sources.finder.associations);
    }
    return { folders: sources.finder.folders };
  },

  text: ({ folders }) => [`Source path: ${folders.join(delimiter) || '<none>'}`],
  rows: ({ folders }) => folders.map((folder) => ({ folder })),
});

function requireFolder(path: string): string {
  if (!existsSync(path) || !statSync(path).isDirectory()) throw new CommandError(`${path} is not a folder.`);
  return resolve(path);
}
