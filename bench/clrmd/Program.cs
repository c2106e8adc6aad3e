// `dumpheap -stat` as a person would script it with ClrMD's fastest reader. Usage: Stat <dump> <DAC>
using System.Runtime.InteropServices;
using Microsoft.Diagnostics.Runtime;

using DataTarget target = DataTarget.LoadDump(args[0], new() { UseLockFreeMemoryMapReader = true, SymbolPaths = [] });
using ClrRuntime runtime = target.ClrVersions[0].CreateRuntime(args[1], ignoreMismatch: true);

var totals = new Dictionary<ulong, (ClrType Type, long Count, ulong Size)>();
foreach (ClrObject item in runtime.Heap.EnumerateObjects())
{
    ref var total = ref CollectionsMarshal.GetValueRefOrAddDefault(totals, item.Type.MethodTable, out _);
    total = (item.Type, total.Count + 1, total.Size + item.Size);
}
foreach (var (type, count, size) in totals.Values.OrderBy(total => total.Size))
    Console.WriteLine($"{type.MethodTable:x12} {count:n0} {size:n0} {type.Name}");
