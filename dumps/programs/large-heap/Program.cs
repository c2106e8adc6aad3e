using System.Runtime.CompilerServices;

namespace LargeHeap;

class Node
{
    public Node Left, Right, Cross;
    public object Payload;
    public int Id;
}

class Link
{
    public Link Next;
}

/// <summary>The benchmark's heap: as many live objects as the argument says, all reachable from one root.</summary>
static class Program
{
    const int LongestChain = 1_000_000, CrossLinkEvery = 4;

    static Node root;

    static void Main(string[] args)
    {
        int objects = int.Parse(args[0]);
        int nodes = (objects - Math.Min(LongestChain, objects / 20)) / 2;
        // Each node has one payload, and that of the last is the chain.
        int links = objects - (2 * nodes - 1);
        WeakReference far = Build(nodes, links);
        GC.Collect(2, GCCollectionMode.Forced, blocking: true, compacting: true);
        GC.Collect(2, GCCollectionMode.Forced, blocking: true, compacting: true);

        Report(objects, nodes, links, far);
        Fixture.WaitForDump();
    }

    /// <summary>Returns the chain's last link, weakly, so that the tree stays its only root.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    static WeakReference Build(int nodeCount, int linkCount)
    {
        var random = new Random(1);
        var nodes = new Node[nodeCount];
        for (int id = 0; id < nodeCount; id++)
        {
            var node = nodes[id] = new Node { Id = id, Payload = id % 2 == 0 ? $"node-{id}" : new int[1 + id % 8] };
            if (id == 0) continue;
            Node parent = nodes[(id - 1) / 2];
            if (id % 2 == 1) parent.Left = node;
            else parent.Right = node;
        }
        for (int id = 0; id < nodeCount; id += CrossLinkEvery) nodes[id].Cross = nodes[random.Next(nodeCount)];

        var last = new Link();
        nodes[^1].Payload = last;
        for (int i = 1; i < linkCount; i++) last = last.Next = new Link();
        root = nodes[0];
        return new WeakReference(last);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    static void Report(int objects, int nodes, int links, WeakReference far) => Fixture.Report(new()
    {
        ["reachableFromRoot"] = objects,
        ["nodes"] = nodes,
        ["links"] = links,
        ["root"] = Fixture.Identify(root),
        ["far"] = Fixture.Identify(far.Target),
    });
}
