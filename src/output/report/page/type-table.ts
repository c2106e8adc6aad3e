import { all } from './elements.js';

/** Sorts by the heading that is clicked, and filters by the search box. A number's cell has it in `data-value`. */
export function enliveTypeTable(section: HTMLElement): void {
  const [body] = all('tbody', section);
  const rows = all<HTMLTableRowElement>('tr', body);
  const headings = all('th', section);
  for (const [column, heading] of headings.entries()) {
    heading.addEventListener('click', () => {
      const isNumeric = heading.classList.contains('number');
      const isAscending = heading.ariaSort === null ? !isNumeric : heading.ariaSort === 'descending';
      for (const other of headings) other.ariaSort = null;
      heading.ariaSort = isAscending ? 'ascending' : 'descending';
      const compare = (a: HTMLElement, b: HTMLElement): number =>
        isNumeric ? Number(a.dataset.value) - Number(b.dataset.value) : a.textContent.localeCompare(b.textContent);
      body.append(...rows.sort((a, b) => compare(a.cells[column], b.cells[column]) * (isAscending ? 1 : -1)));
    });
  }
  const [search] = all<HTMLInputElement>('input', section);
  search.addEventListener('input', () => {
    const wanted = search.value.toLowerCase();
    for (const row of rows) row.hidden = !row.cells[0].textContent.toLowerCase().includes(wanted);
  });
}
