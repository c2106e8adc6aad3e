import { resolve } from 'node:path';
import { CommandError, UsageError } from '../../common/errors.js';
import { LIMITS } from '../../common/limits.js';
import { readSource, SourceFinder } from '../../code/sources/source-finder.js';
import { defineCommand } from '../framework/command.js';
import { asText, optional, required } from '../framework/parameters.js';
import { currentFrame } from './current-frame.js';
import { requireSourcePlace, sourcesOf } from './source.js';

export default defineCommand({
  summary: "Choose the file that stands for the current frame's source",
  details: ['It then serves every frame in that source file.'],
  needs: 'runtime',
  parameters: {
    file: required(asText, 'The file'),
    afterS: optional(asText, 'The file in cordbg\'s form, "associatesource s <file>"'),
  },

  run({ file, afterS }, { session, clr }) {
    if (afterS !== undefined && file !== 's') throw new UsageError('associatesource: give one file.');
    const path = resolve(afterS ?? file);
    const { document } = requireSourcePlace(currentFrame(session, clr));
    const source = readSource(path, 'associated', document);
    if (!source)
      throw new CommandError(`${path} is not a readable file of 1 byte to ${LIMITS.sourceBytes / 2 ** 20} MiB.`);
    const sources = sourcesOf(session);
    const { folders, associations } = sources.finder;
    sources.finder = new SourceFinder(folders, new Map([...associations, [document.path, path]]));
    return { file: document.path, path, checksum: source.checksum };
  },

  text: ({ file, path }) => [`${path} now stands for ${file}`],
});
