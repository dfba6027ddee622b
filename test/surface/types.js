// The types of a module's exports as lines such as `Bundle.commit(0): string`. A union gives a line for each member,
// and a parameter goes by its position, so that widening a type or adding an option takes no line away.

import { ModifierFlags } from 'typescript/ast';
import { API, ModuleKind, SymbolFlags } from 'typescript/sync';

const HIDDEN = ModifierFlags.Private | ModifierFlags.Protected;

const isOurs = (symbol) => symbol.declarations.some(({ path }) => !path.includes('/node_modules/'));
const isPublic = (property) =>
  !property.name.includes('#') && !(property.valueDeclaration?.resolve()?.modifierFlags & HIDDEN);

/** `file` is a declaration file. */
export function exportedTypes(file) {
  const api = new API();
  try {
    const program = api.createProgram([file], { strict: true, module: ModuleKind.NodeNext, types: ['node'] });
    return [...new Exports(program.getProject().checker, file).lines()];
  } finally {
    api.close();
  }
}

class Exports {
  /** An exported type is spelled out once, and elsewhere goes by its name. */
  #names = new Map();
  #symbols;

  constructor(checker, file) {
    this.checker = checker;
    this.#symbols = checker.getExportsOfModule(checker.getSymbolOfSourceFile(file)).map((symbol) => ({
      name: symbol.name,
      symbol: symbol.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol,
    }));
    for (const { name, symbol } of this.#symbols)
      if (symbol.flags & SymbolFlags.Type && !this.#isAliasOfClass(symbol))
        this.#names.set(checker.getDeclaredTypeOfSymbol(symbol).id, name);
  }

  /** Another name for a class is pinned through the class. */
  #isAliasOfClass(symbol) {
    if (!(symbol.flags & SymbolFlags.TypeAlias)) return false;
    return Boolean(this.checker.getDeclaredTypeOfSymbol(symbol).getSymbol()?.flags & SymbolFlags.Class);
  }

  *lines() {
    for (const { name, symbol } of this.#symbols) {
      yield name;
      if (this.#isAliasOfClass(symbol)) continue;
      if (symbol.flags & SymbolFlags.Type)
        yield* this.#spell(name, this.checker.getDeclaredTypeOfSymbol(symbol), []);
      else if (isOurs(symbol)) yield* this.#spell(name, this.checker.getTypeOfSymbol(symbol), []);
    }
  }

  *#refer(path, type, within) {
    const name = this.#names.get(type.id);
    if (name) yield `${path}: ${name}`;
    else if (within.includes(type.id)) yield `${path}: recursive`;
    else yield* this.#spell(path, type, within);
  }

  *#spell(path, type, outer) {
    const within = [...outer, type.id];
    const symbol = type.getSymbol();
    if (type.isUnionType() || type.isIntersectionType()) {
      for (const member of type.getTypes()) yield* this.#refer(path, member, within);
    } else if (!type.isObjectType()) {
      yield `${path}: ${this.checker.typeToString(type)}`;
    } else if (symbol && !symbol.name.startsWith('__') && !isOurs(symbol)) {
      yield `${path}: ${symbol.name}`;
      // Not those of Arrow's classes, which are its own to change.
      if (!/^(Readonly)?(Array|Map)$|^Promise$|Iterable$|Generator$/.test(symbol.name)) return;
      yield* this.#refer(`${path}<>`, this.checker.getTypeArguments(type)[0], within);
    } else {
      yield* this.#members(path, type, within);
    }
  }

  *#members(path, type, within) {
    for (const property of type.getProperties().filter(isPublic)) {
      const inner = `${path}.${property.name.replace(/^__(@\w+)@\d+$/, '$1')}`;
      if (property.declarations.length > 0 && !isOurs(property)) yield inner;
      else yield* this.#refer(inner, this.checker.getTypeOfSymbol(property), within);
    }
    for (const { valueType } of type.getIndexInfos()) yield* this.#refer(`${path}.*`, valueType, within);
    for (const signature of type.getCallSignatures()) {
      const parameters = signature
        .getParameters()
        .map((parameter) => this.checker.getTypeOfSymbol(parameter));
      const required = parameters.findLastIndex(
        (one) => !this.checker.isTypeAssignableTo(this.checker.getUndefinedType(), one),
      );
      for (let count = required + 1; count <= parameters.length; count++) yield `${path}() takes ${count}`;
      for (const [i, parameter] of parameters.entries())
        yield* this.#refer(`${path}(${i})`, parameter, within);
      yield* this.#refer(`${path}()`, signature.getReturnType(), within);
    }
  }
}
