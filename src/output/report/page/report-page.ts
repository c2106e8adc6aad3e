// The script of the HTML report. All but the treemap can be read without it.
import { all, element } from './elements.js';
import { Treemap } from './treemap.js';
import { enliveTypeTable } from './type-table.js';

const CONFIRMATION_MS = 1500;

/** One dump at a time: the one that the address names, else the first. */
function showChosenDump(): void {
  const dumps = all('.dump');
  const chosen = document.getElementById(location.hash.slice(1))?.closest('.dump') ?? dumps[0];
  for (const dump of dumps) dump.hidden = dump !== chosen;
  for (const link of all<HTMLAnchorElement>('.groups a'))
    link.ariaCurrent = link.hash === `#${chosen.id}` ? 'page' : null;
}

function addCopyButton(command: HTMLElement): void {
  const button = element('button', 'copy', 'Copy');
  const say = (label: string): void => {
    button.textContent = label;
    setTimeout(() => (button.textContent = 'Copy'), CONFIRMATION_MS);
  };
  const copy = async (): Promise<void> => {
    getSelection()?.selectAllChildren(command);
    await navigator.clipboard.writeText(command.textContent);
    say('Copied');
  };
  // A page served over plain HTTP has no clipboard.
  button.addEventListener('click', () => void copy().catch(() => say('Selected')));
  command.after(button);
}

showChosenDump();
addEventListener('hashchange', showChosenDump);
all('.command code').forEach(addCopyButton);
all('.types').forEach(enliveTypeTable);
for (const figure of all('.treemap')) new Treemap(figure);
