// Holds the library's declarations against a release's. TypeScript's assignability is not enough for that: it lets an
// optional member vanish and a method's parameter narrow, and it refuses a new name in a union of results.
import ts from 'typescript';

const OPTIONS = { strict: true, module: ts.ModuleKind.NodeNext, lib: ['lib.esnext.d.ts'], types: [] };

/** What a program written against the declaration file `released` can no longer do with `current`. */
export function brokenDeclarations(released, current) {
  const program = ts.createProgram([released, current], OPTIONS);
  const checker = program.getTypeChecker();
  const resolved = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
  const exportsOf = (file) => {
    const source = program.getSourceFile(file);
    if (!source) throw new Error(`${file} does not exist: run "npm run build".`);
    return new Map(
      checker.getExportsOfModule(checker.getSymbolAtLocation(source)).map((symbol) => [symbol.name, resolved(symbol)]),
    );
  };
  const [before, now] = [exportsOf(released), exportsOf(current)];
  const comparison = new Comparison(program);
  return [...before].flatMap(([name, symbol]) => {
    const kept = now.get(name);
    if (!kept) return [`${name} is gone`];
    const compared = (meaning, typeOf) => {
      if (!(symbol.flags & meaning)) return [];
      return kept.flags & meaning ? comparison.types(typeOf(symbol), typeOf(kept), name, false) : [`${name} is gone`];
    };
    return [
      ...compared(ts.SymbolFlags.Type, (one) => checker.getDeclaredTypeOfSymbol(one)),
      ...compared(ts.SymbolFlags.Value, (one) => checker.getTypeOfSymbol(one)),
    ];
  });
}

const isOptional = (symbol) => (symbol.flags & ts.SymbolFlags.Optional) !== 0;
const isPrivate = ({ valueDeclaration }) =>
  valueDeclaration !== undefined &&
  (ts.getCombinedModifierFlags(valueDeclaration) & ts.ModifierFlags.NonPublicAccessibilityModifier) !== 0;
const alternativesOf = (type) => (type.isUnion() ? type.types : [type]);
const isStructure = (type) => (type.flags & (ts.TypeFlags.Object | ts.TypeFlags.Intersection)) !== 0;

/** Each method gives a list of breaks. `isInput` tells that the user's program makes the value, and the library reads it. */
class Comparison {
  /** The pairs that are being compared, since types refer to themselves. */
  #open = [];

  constructor(program) {
    this.program = program;
    this.checker = program.getTypeChecker();
  }

  types(before, now, path, isInput) {
    if (
      before === now ||
      this.#open.some((pair) => pair.before === before && pair.now === now && pair.isInput === isInput)
    )
      return [];
    this.#open.push({ before, now, isInput });
    const breaks =
      before.isUnion() || now.isUnion()
        ? this.#unions(before, now, path, isInput)
        : this.#single(before, now, path, isInput);
    this.#open.pop();
    return breaks;
  }

  #changed(before, now, path) {
    return [`${path} was ${this.checker.typeToString(before)}, and is ${this.checker.typeToString(now)}`];
  }

  /** No alternative may go. An input may gain any; a result may gain only another literal of a kind that it had. */
  #unions(before, now, path, isInput) {
    const [were, are] = [alternativesOf(before), alternativesOf(now)];
    const fits = (was, is) => this.types(was, is, path, isInput).length === 0;
    const baseOf = (type) => this.checker.getBaseTypeOfLiteralType(type);
    const isAnotherLiteral = (is) => is.isLiteral() && were.some((was) => baseOf(was) === baseOf(is));
    const keepsAll = were.every((was) => are.some((is) => fits(was, is)));
    const addsNoKind = isInput || are.every((is) => isAnotherLiteral(is) || were.some((was) => fits(was, is)));
    if (keepsAll && addsNoKind) return [];
    const [wereStructures, areStructures] = [were.filter(isStructure), are.filter(isStructure)];
    const hasOneStructure = wereStructures.length === 1 && areStructures.length === 1;
    const inner = hasOneStructure ? this.types(wereStructures[0], areStructures[0], path, isInput) : [];
    return inner.length > 0 ? inner : this.#changed(before, now, path);
  }

  #single(before, now, path, isInput) {
    if (!isStructure(before) || !isStructure(now)) {
      const isKept = isInput ? this.checker.isTypeAssignableTo(before, now) : before.flags & ts.TypeFlags.Void;
      return isKept ? [] : this.#changed(before, now, path);
    }
    if (this.#isBuiltIn(before)) return this.#builtIn(before, now, path, isInput);
    return [
      ...this.#members(before, now, path, isInput),
      ...[ts.SignatureKind.Call, ts.SignatureKind.Construct].flatMap((kind) =>
        this.#overloads(before, now, kind, path, isInput),
      ),
      ...this.checker.getIndexInfosOfType(before).flatMap(({ keyType, type }) => {
        const kept = this.checker.getIndexInfoOfType(
          now,
          keyType.flags & ts.TypeFlags.Number ? ts.IndexKind.Number : ts.IndexKind.String,
        );
        return kept ? this.types(type, kept.type, `${path}[]`, isInput) : this.#changed(before, now, path);
      }),
    ];
  }

  #isBuiltIn(type) {
    if (this.checker.isTupleType(type)) return true;
    const declaration = type.symbol?.flags & ts.SymbolFlags.Interface ? type.symbol.declarations[0] : undefined;
    return declaration !== undefined && this.program.isSourceFileDefaultLibrary(declaration.getSourceFile());
  }

  /** A result may become a richer container, such as an array for an iterable, and an input a plainer one. */
  #builtIn(before, now, path, isInput) {
    const [plainer, richer] = isInput ? [now, before] : [before, now];
    const hasAll = plainer
      .getProperties()
      .every(({ escapedName }) => richer.getProperties().some((member) => member.escapedName === escapedName));
    if (!hasAll) return this.#changed(before, now, path);
    const argumentsOf = (type) =>
      type.objectFlags & ts.ObjectFlags.Reference ? this.checker.getTypeArguments(type) : [];
    const container = [now, ...(now.getBaseTypes() ?? [])].find((type) => this.#isBuiltIn(type));
    const [were, are] = [argumentsOf(before), container ? argumentsOf(container) : []];
    if (were.length > 0 && are.length === 0) return this.#changed(before, now, path);
    const count = before.target === container?.target ? were.length : Math.min(1, were.length);
    return were
      .slice(0, count)
      .flatMap((was, index) => (was.flags & ts.TypeFlags.Any ? [] : this.types(was, are[index], `${path}<>`, isInput)));
  }

  #members(before, now, path, isInput) {
    const membersOf = (type) =>
      new Map(
        type
          .getProperties()
          .filter((member) => !isPrivate(member))
          .map((member) => [member.name, member]),
      );
    const [were, are] = [membersOf(before), membersOf(now)];
    const breaks = [...were].flatMap(([name, was]) => {
      const is = are.get(name);
      if (!is) return [`${path}.${name} is gone`];
      if (isInput && isOptional(was) && !isOptional(is)) return [`${path}.${name} is now required`];
      return this.types(
        this.checker.getTypeOfSymbol(was),
        this.checker.getTypeOfSymbol(is),
        `${path}.${name}`,
        isInput,
      );
    });
    const required = isInput ? [...are.values()].filter((is) => !were.has(is.name) && !isOptional(is)) : [];
    return [...breaks, ...required.map(({ name }) => `${path}.${name} is now required`)];
  }

  #overloads(before, now, kind, path, isInput) {
    return this.checker.getSignaturesOfType(before, kind).flatMap((was) => {
      const attempts = this.checker.getSignaturesOfType(now, kind).map((is) => this.#signature(was, is, path, isInput));
      return attempts.find((breaks) => breaks.length === 0) ?? attempts[0] ?? [`${path} can no longer be called`];
    });
  }

  #signature(was, is, path, isInput) {
    if (!isInput && is.minArgumentCount > was.minArgumentCount) return [`${path} needs more arguments`];
    if (is.parameters.length < was.parameters.length) return [`${path} has fewer parameters`];
    return [
      ...was.parameters.flatMap(({ name }, index) =>
        this.types(
          this.checker.getTypeOfSymbol(was.parameters[index]),
          this.checker.getTypeOfSymbol(is.parameters[index]),
          `${path}(${name})`,
          !isInput,
        ),
      ),
      ...this.types(was.getReturnType(), is.getReturnType(), `${path}()`, isInput),
    ];
  }
}
