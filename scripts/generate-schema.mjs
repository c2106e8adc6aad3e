// Writes schema/triage.schema.json from the types of the report and of each kind in the two registries of src/triage.
// With --check it only fails if the file is out of date.
//
// A type's comment becomes its description. `@definition NAME` gives a type a definition of its own, and
// `@schema JSON` replaces what would be generated. A number is an integer unless `@schema` says otherwise.
import { readFileSync, writeFileSync } from 'node:fs';
import { format, resolveConfig } from 'prettier';
import ts from 'typescript';

const SCHEMA = 'schema/triage.schema.json';
const RELEASED = 'test/release/baseline/triage.schema.json';
const REPORT = 'src/triage/report/report.ts';
/** By the type that stands for all of a registry's kinds. */
const FAMILIES = {
  Finding: { name: 'finding', base: 'FindingOf', registry: 'src/triage/findings/registry.ts' },
  ObservationOf: { name: 'observation', base: 'ObservationOf', registry: 'src/triage/observations/registry.ts' },
};
const KEYWORDS = {
  [ts.SyntaxKind.StringKeyword]: 'string',
  [ts.SyntaxKind.NumberKeyword]: 'integer',
  [ts.SyntaxKind.BooleanKeyword]: 'boolean',
};

const roots = [REPORT, ...Object.values(FAMILIES).map(({ registry }) => registry)];
const program = ts.createProgram(roots, { module: ts.ModuleKind.NodeNext, strict: true, types: [] });
const checker = program.getTypeChecker();
const definitions = {};

function declarationOf(name) {
  const symbol = checker.getSymbolAtLocation(name);
  return (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol).declarations[0];
}

const tagOf = (node, name) => ts.getJSDocTags(node).find(({ tagName }) => tagName.text === name)?.comment;

function described(node, schema) {
  const comment = ts.getTextOfJSDocComment(ts.getJSDocCommentsAndTags(node).find(ts.isJSDoc)?.comment);
  return comment ? { ...schema, description: comment.replaceAll('\n', ' ') } : schema;
}

function referenceTo(name, build) {
  if (!Object.hasOwn(definitions, name)) {
    // The placeholder ends the recursion of a type that holds itself.
    definitions[name] = {};
    definitions[name] = build();
  }
  return { $ref: `#/definitions/${name}` };
}

/** With the members of its bases, except those that the whole family has. */
function membersOf(declaration) {
  const bases = (declaration.heritageClauses?.[0].types ?? []).map(({ expression }) => declarationOf(expression));
  const own = bases.filter(({ name }) => Object.values(FAMILIES).every(({ base }) => base !== name.text));
  return [...own.flatMap(membersOf), ...declaration.members];
}

function objectOf(members) {
  return {
    type: 'object',
    required: members.filter(({ questionToken }) => !questionToken).map(({ name }) => name.text),
    properties: Object.fromEntries(members.map((member) => [member.name.text, described(member, declared(member))])),
  };
}

/** Of an interface, a type alias or a property. */
function declared(declaration) {
  const given = tagOf(declaration, 'schema');
  if (given) return JSON.parse(given);
  if (ts.isTypeParameterDeclaration(declaration)) return schemaOf(declaration.constraint);
  return ts.isInterfaceDeclaration(declaration) ? objectOf(membersOf(declaration)) : schemaOf(declaration.type);
}

function schemaOf(node) {
  if (node.kind in KEYWORDS) return { type: KEYWORDS[node.kind] };
  if (ts.isArrayTypeNode(node)) return { type: 'array', items: schemaOf(node.elementType) };
  if (ts.isTypeLiteralNode(node)) return objectOf(node.members);
  if (ts.isParenthesizedTypeNode(node) || node.operator === ts.SyntaxKind.ReadonlyKeyword) return schemaOf(node.type);
  if (ts.isUnionTypeNode(node)) return unionOf(node.types.map(schemaOf));
  if (ts.isLiteralTypeNode(node) && node.literal.kind === ts.SyntaxKind.NullKeyword) return { type: 'null' };
  if (ts.isTypeReferenceNode(node)) {
    const family = FAMILIES[node.typeName.text];
    if (family) return referenceTo(family.name, () => familyOf(family));
    const declaration = declarationOf(node.typeName);
    const name = tagOf(declaration, 'definition');
    return name ? referenceTo(name, () => described(declaration, declared(declaration))) : declared(declaration);
  }
  const type = checker.getTypeFromTypeNode(node);
  const literals = type.isUnion() ? type.types : [type];
  if (!literals.every((each) => each.isLiteral()))
    throw new Error(`${node.getSourceFile().fileName}: the type ${node.getText()} is not plain JSON`);
  return type.isUnion() ? { enum: literals.map(({ value }) => value) } : { const: type.value };
}

function unionOf(parts) {
  const valuesOf = (part) => part.enum ?? (part.type === 'null' ? [null] : 'const' in part ? [part.const] : undefined);
  if (parts.every(valuesOf)) return { enum: parts.flatMap(valuesOf) };
  if (parts.every((part) => Object.keys(part).join() === 'type')) return { type: parts.map(({ type }) => type) };
  return parts.some(({ type }) => type === 'null') ? { anyOf: parts } : { oneOf: parts };
}

function findNode(node, test) {
  return test(node) ? node : ts.forEachChild(node, (child) => findNode(child, test));
}

function interfaceNamed(name) {
  const statements = program.getSourceFiles().flatMap(({ statements }) => statements);
  return statements.find((node) => ts.isInterfaceDeclaration(node) && node.name.text === name);
}

/** The keys that all kinds have, and a definition for each kind that its registry lists. */
function familyOf({ base, registry }) {
  const kinds = findNode(program.getSourceFile(registry), ts.isArrayLiteralExpression).elements.map((element) => {
    const call = declarationOf(element).expression;
    const given = (key) => call.arguments[0].properties.find(({ name }) => name.text === key)?.initializer.text;
    const declaration = declarationOf(call.typeArguments[0].typeName);
    const then = referenceTo(given('kind'), () => {
      const { properties, ...rest } = declared(declaration);
      const severity = given('severity') && { severity: { const: given('severity') } };
      return described(declaration, { ...rest, properties: { ...severity, ...properties } });
    });
    return { if: { properties: { kind: { const: given('kind') } } }, then };
  });
  return { ...declared(interfaceNamed(base)), ...(kinds.length > 0 && { allOf: kinds }) };
}

/** Reports that users have stored lack the keys that came later, so a released object requires no more than it did. */
function keepRequired(schema, released) {
  if (typeof schema !== 'object' || schema === null || !released) return;
  if (Array.isArray(released.required)) schema.required = released.required;
  for (const [key, part] of Object.entries(schema)) keepRequired(part, released[key]);
}

const { properties, ...report } = declared(interfaceNamed('TriageReport'));
const schema = {
  $schema: 'http://json-schema.org/draft-07/schema#',
  title: 'sos triage',
  description: 'What "sos triage --json" prints. Later versions may add keys, kinds of findings and kinds of waits.',
  ...report,
  properties: { command: { const: 'triage' }, ...properties, ...declared(interfaceNamed('Completeness')).properties },
  // In the order of their names, so that a new kind changes one place in the file.
  definitions: Object.fromEntries(Object.entries(definitions).sort(([a], [b]) => (a < b ? -1 : 1))),
};
keepRequired(schema, JSON.parse(readFileSync(RELEASED, 'utf8')));

const text = await format(JSON.stringify(schema), { ...(await resolveConfig(SCHEMA)), filepath: SCHEMA });
if (!process.argv.includes('--check')) writeFileSync(SCHEMA, text);
else if (readFileSync(SCHEMA, 'utf8') !== text) {
  console.error(`${SCHEMA} is out of date: run "npm run schema".`);
  process.exitCode = 1;
}
