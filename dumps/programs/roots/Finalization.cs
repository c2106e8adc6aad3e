using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Roots;

/// <summary>Blocks the finalizer thread, and leaves objects in each section of the finalizer queue.</summary>
static class Finalization
{
    const int DeadSyncBlocks = 3;

    static readonly List<Finalizable> Registered = new();

    class Blocker
    {
        ~Blocker()
        {
            Tracker.NameThread("finalizer");
            Tracker.Park();
        }
    }

    public static Facts Build()
    {
        Register(3);
        DropBlocker();
        GC.Collect();
        Tracker.AwaitArrival();

        GCHandle queued = DropQueued();
        Register(2);
        GC.Collect();
        Register(1);

        Tracker.Alive("queuedObject", Tracker.Alive("finalizerQueue", (ByFinalizerQueue)queued.Target).Child);
        return new()
        {
            ["registered"] = Registered.Select(Fixture.Identify).ToList(),
            // Not alive, yet the next collection would queue it and not free it.
            ["unrooted"] = Fixture.Identify(new UnrootedFinalizable()),
            ["deadSyncBlocks"] = DeadSyncBlocks,
        };
    }

    static void Register(int count)
    {
        for (int i = 0; i < count; i++) Registered.Add(new Finalizable());
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    static void DropBlocker() => new Blocker();

    [MethodImpl(MethodImplOptions.NoInlining)]
    static GCHandle DropQueued()
    {
        for (int i = 0; i < DeadSyncBlocks; i++)
        {
            // A lock and a hash code do not both fit in the header.
            var inflated = new object();
            lock (inflated) inflated.GetHashCode();
        }
        return GCHandle.Alloc(new ByFinalizerQueue { Child = new ByQueuedObject() }, GCHandleType.WeakTrackResurrection);
    }
}
