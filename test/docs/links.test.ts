import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { PAGES, tokensOf } from './pages.js';

const tokens = new Map(PAGES.map((page) => [page, tokensOf(page)]));

/** As GitHub makes them. */
const anchorsOf = (page: string) =>
  (tokens.get(page) ?? [])
    .flatMap((token) => (token.type === 'heading' ? [token.text.toLowerCase()] : []))
    .map((title) => title.replace(/[^\w -]/g, '').replaceAll(' ', '-'));

const linksOf = (page: string) =>
  tokens
    .get(page)!
    .flatMap((token) => (token.type === 'link' || token.type === 'image' ? [token.href] : []))
    .filter((href) => !/^https?:/.test(href))
    .map((href) => {
      const [path, anchor] = href.split('#');
      return { href, file: path ? join(dirname(page), path) : page, anchor };
    });

it.each(PAGES)('%s links only to files and headings that exist', (page) => {
  const broken = linksOf(page).filter(
    ({ file, anchor }) => !existsSync(file) || (anchor !== undefined && !anchorsOf(file).includes(anchor)),
  );
  expect(broken.map(({ href }) => href)).toEqual([]);
});

it('the README links to every page', () => {
  const linked = ['README.md', ...linksOf('README.md').map(({ file }) => file)];
  expect(PAGES.filter((page) => !linked.includes(page))).toEqual([]);
});
