/** The strongly connected components that hold a cycle, each in the order in which a search along its edges meets it. */
export function cyclicComponents<Node>(nodes: Iterable<Node>, successors: (node: Node) => readonly Node[]): Node[][] {
  const order = new Map<Node, number>();
  const open: Node[] = [];
  const closed = new Set<Node>();
  const components: Node[][] = [];
  const visit = (node: Node): { node: Node; next: readonly Node[]; done: number; start: number; lowest: number } => {
    const lowest = order.size;
    order.set(node, lowest);
    return { node, next: successors(node), done: 0, start: open.push(node) - 1, lowest };
  };
  // Tarjan's algorithm, without recursion.
  for (const root of nodes) {
    const path = order.has(root) ? [] : [visit(root)];
    for (let top = path.at(-1); top; top = path.at(-1)) {
      if (top.done < top.next.length) {
        const successor = top.next[top.done++];
        const seen = order.get(successor);
        if (seen === undefined) path.push(visit(successor));
        else if (!closed.has(successor)) top.lowest = Math.min(top.lowest, seen);
        continue;
      }
      path.pop();
      const parent = path.at(-1);
      if (parent) parent.lowest = Math.min(parent.lowest, top.lowest);
      if (top.lowest !== order.get(top.node)) continue;
      const component = open.splice(top.start);
      for (const node of component) closed.add(node);
      if (component.length > 1 || top.next.includes(top.node)) components.push(component);
    }
  }
  return components;
}
