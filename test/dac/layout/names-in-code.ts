// Every field, size, constant and global that src/dac asks `Structs` for, taken from the types of the arguments.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import ts from 'typescript';

export type NameKind = 'field' | 'constant' | 'global';

const DAC = fileURLToPath(new URL('../../../src/dac', import.meta.url));
const KIND_BY_METHOD: Record<string, NameKind> = {
  size: 'field',
  constant: 'constant',
  hasConstant: 'constant',
  global: 'global',
  hasGlobal: 'global',
  globalAddress: 'global',
};

/** By name. A `*` stands for a part that is computed, such as the name of a register. */
export function namesInCode(runtime: 'coreclr' | 'aot' = 'coreclr'): Map<string, NameKind> {
  const files = (readdirSync(DAC, { recursive: true }) as string[])
    .filter((file) => file.endsWith('.ts') && !file.startsWith('layout'))
    .filter((file) => file.startsWith('aot') === (runtime === 'aot'))
    .map((file) => join(DAC, file))
    .filter((file) => /structs/i.test(readFileSync(file, 'utf8')));
  const options = { strict: true, module: ts.ModuleKind.NodeNext, lib: ['lib.es2023.d.ts'], types: [] };
  const program = ts.createProgram(files, options);
  const checker = program.getTypeChecker();
  const names = new Map<string, NameKind>();

  const spellings = (node: ts.Expression): string[] => {
    if (ts.isTemplateExpression(node)) {
      return node.templateSpans.reduce(
        (heads, { expression, literal }) =>
          heads.flatMap((head) => spellings(expression).map((part) => head + part + literal.text)),
        [node.head.text],
      );
    }
    const type = checker.getTypeAtLocation(node);
    return (type.isUnion() ? type.types : [type]).map((each) => (each.isStringLiteral() ? each.value : '*'));
  };
  const isFieldName = (node: ts.Expression) => {
    if (ts.isStringLiteral(node) && !node.text.includes('.')) return false;
    const wanted = checker.getContextualType(node);
    return wanted !== undefined && checker.typeToString(wanted) === '`${string}.${string}`';
  };
  const visit = (node: ts.Node): void => {
    if ((ts.isStringLiteral(node) || ts.isTemplateExpression(node)) && isFieldName(node)) {
      for (const name of spellings(node)) names.set(name, 'field');
    } else if (ts.isCallExpression(node) && ts.isPropertyAccessExpression(node.expression)) {
      const { expression: receiver, name: method } = node.expression;
      const kind = Object.hasOwn(KIND_BY_METHOD, method.text) && KIND_BY_METHOD[method.text];
      if (kind && checker.getTypeAtLocation(receiver).symbol?.name === 'Structs') {
        for (const name of spellings(node.arguments[0])) names.set(method.text === 'size' ? `${name}.!` : name, kind);
      }
    }
    ts.forEachChild(node, visit);
  };
  for (const file of files) visit(program.getSourceFile(file)!);
  return names;
}
