// Large enough for the paths that small heaps never take: the second thread, the mapped dump, huge pages.
export default { 'large-heap': { program: 'large-heap', args: ['4500000'] } };
