using System.Runtime.InteropServices;

namespace Roots;

static class Program
{
    const int TooLarge = 200_000_000;

    static void Main(string[] args)
    {
        if (args is ["oom"])
        {
            RunOutOfMemory();
            return;
        }
        Tracker.NameThread("main");
        var facts = new Facts { ["objects"] = Tracker.Objects, ["threads"] = Tracker.Threads };
        // The only step that collects, so it comes first.
        facts["finalization"] = Finalization.Build();
        facts["handles"] = Handles.Build();
        Statics.Build();
        Edges.Build();
        facts["paths"] = Shapes.BuildPaths();
        facts["tree"] = Shapes.BuildTree();
        facts["duplicates"] = Shapes.BuildDuplicates();
        Collectibles.Build();
        Transitions.Build();
        Funclets.Build(withThrownFilter: args is ["thrown-filter" or "rare"]);
        if (args is ["rare"]) Rarities.Build();
        Stacks.Build();

        Fixture.Report(facts);
        Fixture.WaitForDump();
        Fixture.Report(Tracker.Collect());
        // An orderly exit would wait for the finalizer thread.
        _exit(0);
    }

    static void RunOutOfMemory()
    {
        try
        {
            GC.KeepAlive(new byte[TooLarge]);
        }
        catch (OutOfMemoryException)
        {
            Fixture.Report(new() { ["requestedBytes"] = TooLarge, ["collections"] = GC.CollectionCount(0) });
            Fixture.WaitForDump();
        }
    }

    [DllImport("libc")]
    static extern void _exit(int status);
}
