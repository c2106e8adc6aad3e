import { CommandError } from '../../common/errors.js';
import { fileName } from '../../common/paths.js';
import { atRecordedPath, type Source } from '../../code/sources/source-finder.js';
import type { SourceDocument } from '../../images/pdb/portable-pdb.js';
import { defineCommand } from '../framework/command.js';
import { asCount, optional } from '../framework/parameters.js';
import { currentFrame } from './current-frame.js';
import { requireSourcePlace, sourcesOf, withoutTabs } from './source.js';

const USUAL_CONTEXT = 5;

const WARNINGS: Partial<Record<Source['checksum'], string>> = {
  lineEndings: 'has other line endings than the file that was compiled, and is otherwise the same.',
  different: 'is not the file that was compiled: its checksum differs, so the lines may be wrong.',
  unknown: 'may not be the file that was compiled: the PDB has no checksum for it.',
};

export default defineCommand({
  summary: "Show the source around the current frame's line",
  details: [
    'The file is the one given to associatesource, else the one embedded in the PDB, else one under path.',
    'The file at the path that the PDB records is shown only if its checksum matches.',
  ],
  needs: 'runtime',
  parameters: { count: optional(asCount, `How many lines before and after; ${USUAL_CONTEXT} by default`) },

  run({ count = USUAL_CONTEXT }, { session, clr }) {
    const { pdb, document, line } = requireSourcePlace(currentFrame(session, clr));
    const source = sourcesOf(session).finder.find(pdb, document);
    if (!source) throw notFound(document);
    const { origin, path = null, checksum, lines } = source;
    const warning = WARNINGS[checksum];
    if (warning) session.reporter.warn(`${path} ${warning}`);
    if (line > lines.length) {
      throw new CommandError(`the frame is at line ${line}, and ${path ?? document.path} has only ${lines.length}.`);
    }
    const first = Math.max(1, line - count);
    return {
      file: document.path,
      line,
      origin,
      path,
      checksum,
      lines: lines
        .slice(first - 1, line + count)
        .map((text, index) => ({ line: first + index, isCurrent: first + index === line, text })),
    };
  },

  *text({ file, path, lines }) {
    yield path ?? `${file} (embedded in the PDB)`;
    const width = String(lines.at(-1)?.line).length;
    for (const { line, isCurrent, text } of lines) {
      yield `${isCurrent ? '*' : ' '} ${String(line).padStart(width)}  ${withoutTabs(text)}`.trimEnd();
    }
  },

  rows: ({ lines }) => lines,
});

function notFound(document: SourceDocument): CommandError {
  const problem = !atRecordedPath(document)
    ? 'was not found'
    : `is not shown, because ${document.checksum ? 'its checksum is not the one in the PDB' : 'the PDB has no checksum for it'}`;
  return new CommandError(
    `${document.path} ${problem}.\n` +
      `"path <folder>" searches a folder for ${fileName(document.path)}, and "associatesource <file>" chooses the file.`,
  );
}
