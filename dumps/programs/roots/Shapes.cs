using static Roots.Tracker;

namespace Roots;

class Link { public object Next; }
class ListNode { public object Next; }
class Fork { public object Long; public object Short; }
class TreeNode { public TreeNode Left; public TreeNode Right; public object Payload; }
class SharedPart { public byte[] Bytes = new byte[1000]; }

static class Shapes
{
    const int LongPathLinks = 400;
    const int ListNodes = 50_000;
    const int TreeDepth = 4;
    const int PayloadBytes = 104;
    const int DuplicateCount = 40;

    static Fork fork;
    static object list;
    static TreeNode tree;
    static SharedPart shared;
    static string[] duplicates;

    public static Facts BuildPaths()
    {
        object target = Alive("shortAndLongPath", new ByShortAndLongPath());
        fork = Alive("fork", new Fork { Long = target, Short = new Link { Next = target } });
        for (int i = 0; i < LongPathLinks; i++) fork.Long = new Link { Next = fork.Long };

        list = Alive("longList", new ByLongList());
        for (int i = 0; i < ListNodes; i++) list = new ListNode { Next = list };
        Alive("listHead", list);
        return new() { ["longPathLinks"] = LongPathLinks, ["listNodes"] = ListNodes };
    }

    /// <summary>Inner nodes own an array each. The leaves share one part, which a static also holds.</summary>
    public static Facts BuildTree()
    {
        // A first run may allocate for the runtime's own needs.
        Grow(2);
        _ = new SharedPart();

        long start = GC.GetAllocatedBytesForCurrentThread();
        shared = new SharedPart();
        long afterShared = GC.GetAllocatedBytesForCurrentThread();
        tree = Grow(TreeDepth);
        long afterTree = GC.GetAllocatedBytesForCurrentThread();

        Alive("tree", tree);
        Alive("sharedPart", shared);
        int nodes = (1 << TreeDepth) - 1;
        return new()
        {
            ["retainedObjects"] = nodes + nodes / 2,
            ["retainedBytes"] = afterTree - afterShared,
            ["sharedObjects"] = 2,
            ["sharedBytes"] = afterShared - start,
        };
    }

    static TreeNode Grow(int depth) => depth == 1
        ? new TreeNode { Payload = shared }
        : new TreeNode { Left = Grow(depth - 1), Right = Grow(depth - 1), Payload = new byte[PayloadBytes] };

    /// <summary>The text is never a literal, and the facts give it in parts, so the heap holds no further copy.</summary>
    public static Facts BuildDuplicates()
    {
        string[] parts = ["the same words, ", "held many times over"];
        duplicates = new string[DuplicateCount];
        for (int i = 0; i < DuplicateCount; i++) duplicates[i] = string.Concat(parts[0], parts[1]);
        return new() { ["parts"] = parts, ["addresses"] = duplicates.Select(Fixture.AddressOf).ToList() };
    }
}
