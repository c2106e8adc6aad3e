import { readdirSync, readFileSync } from 'node:fs';
import { marked, type Token } from 'marked';

export const PAGES = [
  'README.md',
  ...readdirSync('docs')
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

/** The page's Markdown tokens, nested ones included. */
export function tokensOf(page: string): Token[] {
  const tokens: Token[] = [];
  marked.walkTokens(marked.lexer(readFileSync(page, 'utf8')), (token) => void tokens.push(token));
  return tokens;
}

export interface Example {
  /** The shell's line, from `sos` on. */
  line: string;
  /** The output that the page shows, in which a line of `...` stands for any lines. */
  shown?: string;
}

/**
 * The calls of `sos` in `sh`, `bash` and `yaml` blocks, those in `console` blocks with their output, and those in running text
 * that name a dump. A block without a language holds a form, such as `sos <dump>`.
 */
export function examplesOf(page: string): Example[] {
  return tokensOf(page).flatMap((token): Example[] => {
    if (token.type === 'codespan') return /^sos .*\.dmp\b/.test(token.text) ? [{ line: token.text }] : [];
    if (token.type !== 'code') return [];
    const text: string = token.text;
    if (token.lang === 'console') {
      const [, ...calls] = text.split(/^\$ /m);
      return calls.map((call) => ({ line: call.split('\n', 1)[0], shown: call.replace(/.*\n?/, '') }));
    }
    const calls = [...text.matchAll(/^(?:\$ |sudo |[- ] run: )?(sos .*)/gm)].map(([, line]) => line);
    const isScript = ['sh', 'bash', 'yaml'].includes(token.lang ?? '');
    return calls.filter((line) => isScript || /\.(dmp|core)\b/.test(line)).map((line) => ({ line }));
  });
}

/**
 * The lines that a reader may paste into any shell: those of `sh` and `console` blocks, and the other calls of `sos`.
 * A `bash` block is a recipe for Linux alone.
 */
export function portableLinesOf(page: string): string[] {
  const linesIn = (language: string): string[] =>
    tokensOf(page).flatMap((token) => (token.type === 'code' && token.lang === language ? token.text.split('\n') : []));
  const forLinux = linesIn('bash');
  const calls = examplesOf(page)
    .map(({ line }) => line)
    .filter((line) => !forLinux.some((recipe) => recipe.endsWith(line)));
  return [...new Set([...linesIn('sh').filter((line) => /^[^#]/.test(line)), ...calls])];
}

/** The words of each program in a pipeline, as a shell would pass them. */
export function pipelineOf(line: string): string[][] {
  const programs: string[][] = [[]];
  for (const [word] of line.matchAll(/(?:'[^']*'|"[^"]*"|[^\s'"])+/g)) {
    if (/^[#>]/.test(word)) break;
    if (word === '|') programs.push([]);
    else programs.at(-1)!.push(word.replace(/'([^']*)'|"([^"]*)"/g, '$1$2'));
  }
  return programs;
}
