import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Browser, Page } from 'playwright-core';
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest';
import { hasChromium, launchChromium } from '../../support/chromium.js';
import { hasDotnet } from '../../support/dotnet.js';
import { scratchFolder } from '../../support/dump-builder-bytes.js';
import { buildCore } from '../../support/dump-builder.js';
import { freshFixture } from '../../support/fixtures.js';
import { runSos } from '../../support/run-sos.js';

describe.skipIf(!hasDotnet || !hasChromium)('the HTML report in Chromium', () => {
  const { folder, write } = scratchFolder();
  const report = join(folder, 'report.html');
  const requests: string[] = [];
  const complaints: string[] = [];
  let browser: Browser;
  let page: Page;
  let facts: any;
  const texts = (selector: string) => page.locator(`.dump:visible ${selector}`).allTextContents();

  beforeAll(async () => {
    const fixture = freshFixture('reports');
    facts = fixture.facts;
    const others = [write('native.core', buildCore({ threads: [{ id: 7 }] })), write('empty.dmp', '')];
    await runSos(['triage', fixture.path, ...others, '--binaries', fixture.binaries, '-o', report]);
    browser = await launchChromium();
    page = await browser.newPage({ viewport: { width: 1400, height: 900 } });
    page.setDefaultTimeout(30_000);
    page.on('request', (request) => requests.push(request.url()));
    page.on('console', (message) => complaints.push(message.text()));
    page.on('pageerror', (error) => complaints.push(error.message));
    await page.goto(pathToFileURL(report).href);
  });
  afterAll(() => browser?.close());
  afterEach(() => {
    expect(requests).toEqual([pathToFileURL(report).href]);
    expect(complaints).toEqual([]);
  });

  it('forbids itself the network, and shows the findings first', async () => {
    const policy = await page.locator('meta[http-equiv]').getAttribute('content');
    expect(policy).toMatch(/^default-src 'none'; script-src 'sha256-[^']+'; style-src 'sha256-[^']+'; img-src data:;/);
    expect(await texts('.badge')).toEqual(['error', 'error', 'warning']);
    expect((await texts('.card > h2')).slice(3)).toEqual([
      'What the process was doing',
      'Memory of the whole process',
      'Stacks',
      'Retained memory',
      'Types',
    ]);
  });

  it('shows markup from the dump as text', async () => {
    expect(await page.locator('img').count()).toBe(0);
    const markup = '</script><img src=x onerror=alert(1)>';
    for (const place of ['.finding dd', '.finding h2', '.stacks summary', '.wait-graph title'])
      expect((await texts(place)).join(), place).toContain(markup);
  });

  it('draws the deadlock as a ring of two threads and two locks', async () => {
    expect(await texts('.wait-graph .thread .label')).toContain('shipping');
    expect((await texts('.wait-graph .lock .label')).sort()).toEqual(['Ledger', 'Stock']);
    expect(await texts('.wait-graph .edge text')).toEqual(['waits for', 'held by', 'waits for', 'held by']);
  });

  it('heads a group of stacks with a method that tells something, and not with the start of a thread', async () => {
    const heads = await texts('.stacks > details > summary code');
    expect(heads).toEqual(expect.arrayContaining(['Shop.Program.Bill', 'Shop.Program.Ship']));
    expect(heads.join()).not.toContain('StartCallback');
  });

  it('shows a size in the treemap whole or not at all', async () => {
    const cutSizes = () =>
      Array.from(document.querySelectorAll('.tile .size')).filter((size) => {
        const [inner, outer] = [size, size.parentElement!].map((each) => each.getBoundingClientRect());
        return inner.top < outer.bottom && inner.right > outer.right;
      }).length;
    for (const width of [420, 700, 1400]) {
      await page.setViewportSize({ width, height: 900 });
      await page.evaluate(() => new Promise((resolve) => requestAnimationFrame(() => requestAnimationFrame(resolve))));
      expect(await page.evaluate(cutSizes)).toBe(0);
    }
  });

  it('opens a box of the treemap on a click, and leads back', async () => {
    const customers = `${facts.customers.toLocaleString('en-US')} × Customer`;
    await page.locator('.tile .name', { hasText: customers }).click();
    expect((await texts('.trail button')).at(-1)).toBe(customers);
    expect((await texts('.trail button')).join()).toContain('Program.Sessions');
    expect(await texts('.tile .name')).toContain(`${(facts.customers * 2).toLocaleString('en-US')} × Order`);
    await page.locator('.trail button').first().click();
    expect(await texts('.trail button')).toEqual(['Live heap']);
  });

  it('sorts and filters the types', async () => {
    const shown = () => texts('.types tbody tr:not([hidden]) td.name');
    await page.locator('.types input').fill('shop.');
    const ours = async () => (await shown()).filter((name) => /^Shop\.(Line|Order|Customer)$/.test(name));
    expect(await shown()).not.toContain('System.String');
    await page.getByRole('button', { name: 'Count' }).click();
    expect(await ours()).toEqual(['Shop.Line', 'Shop.Order', 'Shop.Customer']);
    await page.getByRole('button', { name: /^Retained/ }).click();
    expect(await ours()).toEqual(['Shop.Customer', 'Shop.Order', 'Shop.Line']);
    await page.getByRole('button', { name: /^Retained/ }).click();
    expect(await ours()).toEqual(['Shop.Line', 'Shop.Order', 'Shop.Customer']);
  });

  it('follows the colour scheme', async () => {
    const red = () => page.evaluate(() => parseInt(getComputedStyle(document.body).backgroundColor.slice(4)));
    expect(await red()).toBeGreaterThan(200);
    await page.emulateMedia({ colorScheme: 'dark' });
    expect(await red()).toBeLessThan(50);
  });

  it('lists the dumps, and shows the one that is chosen', async () => {
    expect(await page.locator('.unread').textContent()).toContain('empty.dmp is empty');
    await page.getByRole('link', { name: 'native.core' }).click();
    await expect.poll(() => texts('h1')).toEqual([join(folder, 'native.core')]);
  });
});
