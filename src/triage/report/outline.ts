// What text, Markdown, JUnit and HTML all say about a dump. Each format only lays it out.
import { counted } from '../../common/counts.js';
import { definitionOf, type Finding } from '../findings/registry.js';
import { codeFact, type Description, fact, frameText, type Section, threadText } from '../framework/description.js';
import { OBSERVATIONS } from '../observations/registry.js';
import { commandLine } from './command-lines.js';
import { type DumpReport, groupedDumps, isUnread, notesOf, type TriagedDump } from './report.js';
import { fittedSections, SCREEN_LINES, withoutRepeatedStacks } from './screen.js';

export interface Outline extends Description, Pick<Finding, 'kind' | 'severity' | 'title'> {
  /** Ready to paste into a shell. */
  readonly commands: readonly string[];
}

export const OBSERVATIONS_TITLE = 'What the process was doing';
const NO_FINDINGS = 'No crash, hang or leak was found';
/** Beside its facts, commands and sections, a finding has a title, a meaning, a heading and three blank lines. */
const FIXED_LINES = 6;

/**
 * Those of some findings that are read one after the other, so that a stack is shown once. A format that can fold a
 * section away gets all of them. For the `screen`, each finding is cut to fit.
 */
export function outlinesOf(dump: TriagedDump, layout: 'folded' | 'screen', findings = dump.findings): Outline[] {
  let shown = new Map<string, string>();
  return findings.map((finding) => {
    const outline = outlineOf(finding, dump);
    const earlier = new Map(shown);
    const all = withoutRepeatedStacks(outline.sections, shown);
    if (layout === 'folded') return { ...outline, sections: all };
    const sections = fittedSections(all, SCREEN_LINES - FIXED_LINES - outline.facts.length - outline.commands.length);
    // A later finding must not refer to a stack for which there was no room.
    const titles = new Set(sections.map(({ title }) => title));
    shown = new Map([...shown].filter(([look, title]) => earlier.has(look) || titles.has(title)));
    return { ...outline, sections };
  });
}

function outlineOf(finding: Finding, { invocation, findings }: TriagedDump): Outline {
  const { kind, severity, title, location, threads, next, explainedBy } = finding;
  const { facts, ...description } = definitionOf(finding).describe(finding);
  const ownFrames = [location, ...threads.flatMap(({ frames }) => frames)].filter((frame) => frame?.isUserCode);
  const lacksLines = location !== null && ownFrames.every((frame) => frame?.file === null);
  return {
    kind,
    severity,
    title,
    ...description,
    facts: [
      ...fact('Effect of', explainedBy === undefined ? null : findings[explainedBy].title),
      ...facts,
      ...codeFact('Your code', location && frameText(location)),
      ...fact(
        'Line',
        lacksLines ? "unknown; name the folder of the program's PDBs or .dbg file with --binaries" : null,
      ),
      ...fact('Thread', threads.length === 1 ? threadText(threads[0]).replace(/^thread /, '') : null),
    ],
    commands: next.map((commands) => commandLine(invocation, commands)),
  };
}

/** The commands to suggest for a dump without findings. */
export function commandsToLookAround({ invocation, runtime }: TriagedDump): string[] {
  const commands = runtime.version === null ? ['threads', 'modules'] : ['parallelstacks', 'dumpheap -stat'];
  return commands.map((command) => commandLine(invocation, command));
}

/** The first finding's title. */
export function headlineOf(dump: TriagedDump): string {
  return dump.findings.at(0)?.title ?? NO_FINDINGS + (notesOf(dump).length > 0 ? ' in what could be read' : '');
}

export function observationOutlines({ observations }: TriagedDump): { title: string; details: readonly string[] }[] {
  return observations.map((observation) => ({
    title: observation.title,
    details: OBSERVATIONS.find(({ kind }) => kind === observation.kind)?.details?.(observation) ?? [],
  }));
}

/** The observations as one list, or nothing. */
export function observationSections(dump: TriagedDump): Section[] {
  const items = observationOutlines(dump).flatMap(({ title, details }) => [
    title,
    ...details.map((line) => `  ${line}`),
  ]);
  return items.length > 0 ? [{ kind: 'list', title: OBSERVATIONS_TITLE, items }] : [];
}

export function runtimeText({ runtime: { version, os, arch } }: TriagedDump): string {
  return `${version === null ? '' : `.NET ${version}, `}${os} ${arch}`;
}

/** `5 dumps, 2 signatures, 1 unreadable` */
export function tallyOf(dumps: readonly DumpReport[]): string {
  const unread = dumps.filter(isUnread).length;
  const tally = `${counted(dumps.length, 'dump')}, ${counted(groupedDumps(dumps).length, 'signature')}`;
  return unread > 0 ? `${tally}, ${unread} unreadable` : tally;
}
