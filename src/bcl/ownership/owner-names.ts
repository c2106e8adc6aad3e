// Names for what holds an object, as the program's source has them.
import { methodNameOf } from '../../code/methods.js';
import { edgeBetween } from '../../heap/graph/edge-names.js';
import { graphOf, type ObjectGraph } from '../../heap/graph/object-graph.js';
import { startEdge } from '../../heap/graph/root-nodes.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { ElementType } from '../../images/metadata/element-type.js';
import { Delegate } from '../delegates.js';
import { isContainer } from './containers.js';
import { type HoldingPath, isUserStatic, isUserType, pathFromOwner, type ServiceRole } from './holding-paths.js';

export interface OriginName {
  readonly kind: ServiceRole | 'static' | 'threadStatic' | 'stack' | 'handle' | 'finalizer';
  /** `singleton Shop.Basket`, `static Shop.Program.Customers`, `local in Shop.Program.Main()`, `strong handle` */
  readonly description: string;
}

export interface Member {
  /** The member's name with the type that declares it: `Shop.Ticker.Tick`. */
  readonly name: string;
  /** The position on the path of the object that the member holds. */
  readonly at: number;
  /** The member is declared by the program, and not by a library. */
  readonly isOwn: boolean;
}

/** A few words for what holds the object: a field, a singleton or a root. Undefined for garbage. */
export function ownerNameOf(clr: ManagedProcess, node: number): string | undefined {
  const path = pathFromOwner(clr, node);
  return path && holderName(clr, path);
}

export function holderName(clr: ManagedProcess, path: HoldingPath): string {
  return memberOn(graphOf(clr), path)?.name ?? originName(clr, path).description;
}

/** The program's field or static that is nearest to the path's end; without one, the nearest of a library. */
export function memberOn(graph: ObjectGraph, { origin, nodes }: HoldingPath): Member | undefined {
  let ofLibrary: Member | undefined;
  for (let at = nodes.length - 1; at > 0; at--) {
    const holder = graph.typeOf(nodes[at - 1]);
    if (!holder || holder.isArray || (isContainer(holder) && !isUserType(graph.clr, holder))) continue;
    if (Delegate.describes(holder)) {
      // A callback that leads into a library's object is not the owner of that object's fields.
      if (ofLibrary) return ofLibrary;
      continue;
    }
    // The links of a list say nothing of who holds the list.
    if (holder === graph.typeOf(nodes[at]) && at > 1) continue;
    const member = fieldBetween(graph, nodes[at - 1], nodes[at]);
    if (!member) continue;
    const held = graph.typeOf(nodes[at]);
    if (member.isOwn || (!ofLibrary && held && Delegate.describes(held))) return { ...member, at };
    ofLibrary ??= { ...member, at };
  }
  if (typeof origin === 'string') return ofLibrary;
  const edge = startEdge(graph, origin);
  if (!edge || edge.kind === 'element') return ofLibrary;
  const isOwn = isUserStatic(graph.clr, origin);
  return (isOwn ? undefined : ofLibrary) ?? { name: edge.name, at: 0, isOwn };
}

/** Undefined unless a field of the one object holds the other, and that field is no part of a collection. */
export function fieldBetween(graph: ObjectGraph, from: number, to: number): Omit<Member, 'at'> | undefined {
  const edge = edgeBetween(graph, from, to);
  if (edge?.kind !== 'field') return undefined;
  const { type } = graph.objectOf(from);
  const [name, ...inner] = edge.name.split('.');
  const declared = type.fields.findLast(({ sourceName }) => sourceName === name);
  const owner = declared?.owner ?? type;
  if (isUserType(graph.clr, owner)) return { name: `${owner.name}.${edge.name}`, isOwn: true };
  // The locals of an async method lie in a struct of the program's, inside an object of the framework's.
  const struct = declared?.record.elementType === ElementType.ValueType ? declared.type : undefined;
  if (struct && isUserType(graph.clr, struct)) return { name: [struct.name, ...inner].join('.'), isOwn: true };
  return isContainer(owner) ? undefined : { name: `${owner.name}.${edge.name}`, isOwn: false };
}

export function originName(clr: ManagedProcess, { origin, nodes }: HoldingPath): OriginName {
  const graph = graphOf(clr);
  if (origin === 'container') return { kind: origin, description: 'the root container' };
  if (origin === 'singleton') return { kind: origin, description: `singleton ${graph.objectOf(nodes[0]).type.name}` };
  const { root } = origin;
  const edge = startEdge(graph, origin);
  if (edge?.kind === 'static') return { kind: 'static', description: `static ${edge.name}` };
  if (edge?.kind === 'threadStatic') return { kind: 'threadStatic', description: `thread static ${edge.name}` };
  switch (root.kind) {
    case 'stack':
      return {
        kind: 'stack',
        description: `local in ${root.methodDesc ? methodNameOf(clr, root.methodDesc) : 'the runtime'}`,
      };
    case 'handle':
      return origin.holders.length > 0
        ? { kind: 'static', description: 'a static variable' }
        : { kind: 'handle', description: `${root.handleKind.toLowerCase()} handle` };
    case 'threadStatic':
      return { kind: 'threadStatic', description: 'a thread static variable' };
    default:
      return { kind: 'finalizer', description: 'finalizer queue' };
  }
}
