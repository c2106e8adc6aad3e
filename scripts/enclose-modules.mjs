// esbuild puts a lazily evaluated module into a closure, but leaves its functions and variables at the top of the bundle.
// V8 loads a record for each of them at every start. Inside the closure, a module that a run does not use costs nothing.
import { parse } from 'acorn';

const WORD = /[\w$]+/g;

/** Rewrites a bundle of esbuild whose names are not minified yet. */
export function encloseModules(bundle) {
  const textOf = (node) => bundle.slice(node.start, node.end);
  const usesInBundle = countWords(bundle);
  const firstModule = bundle.indexOf('\n// src/');
  const parts = [bundle.slice(0, firstModule)];
  const statements = [];
  for (const statement of parse(bundle, { ecmaVersion: 'latest' }).body) {
    if (statement.start < firstModule) continue;
    // A module that is evaluated at once has no closure, and stays where it is.
    if (bundle.slice(statements.at(-1)?.end ?? statement.start, statement.start).includes('\n// '))
      parts.push(...statements.splice(0).map(textOf));
    statements.push(statement);
    if (statement.declarations?.some(isInitializer)) parts.push(enclose(statements.splice(0), textOf, usesInBundle));
  }
  return [...parts, ...statements.map(textOf)].join('\n');
}

/** Only the names that other modules use stay outside. The functions are set first, as JavaScript would hoist them. */
function enclose(statements, textOf, usesInBundle) {
  const usesInModule = countWords(statements.map(textOf).join('\n'));
  const isShared = (name) => usesInBundle.get(name) > usesInModule.get(name);
  const functions = statements.filter(({ type }) => type === 'FunctionDeclaration');
  const declarators = statements.flatMap(({ declarations = [] }) => declarations);
  const initializer = declarators.pop();
  const variables = declarators.map(({ id }) => id.name);
  const shared = [...functions.map(({ id }) => id.name), ...variables].filter(isShared);
  const body = [
    ...variables.filter((name) => !isShared(name)).map((name) => `var ${name};`),
    ...functions.map((node) => (isShared(node.id.name) ? `${node.id.name} = ${textOf(node)};` : textOf(node))),
    ...declarators.filter(({ init }) => init).map((node) => `${textOf(node)};`),
    ...statements.filter(({ type }) => !['FunctionDeclaration', 'VariableDeclaration'].includes(type)).map(textOf),
    ...initializer.init.arguments[0].properties[0].value.body.body.filter(({ directive }) => !directive).map(textOf),
  ];
  return `var ${[...shared, initializer.id.name].join(', ')} = __esm({ module() {\n${body.join('\n')}\n} });`;
}

function isInitializer({ init }) {
  return init?.callee?.name === '__esm';
}

function countWords(text) {
  const counts = new Map();
  for (const word of text.match(WORD)) counts.set(word, (counts.get(word) ?? 0) + 1);
  return counts;
}
