using System.Runtime;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Collecting;

sealed class Item
{
    public Item Next;
    public long Number;
}

/// <summary>
/// Dies inside a collection, in the phase that its argument names. It takes away the right to write to a page of the
/// heap that no earlier phase writes to, so the GC faults at the same point in every run.
/// </summary>
static class Program
{
    const int ItemCount = 4000;
    const int ReadOnly = 1;
    static readonly int Page = Environment.SystemPageSize;

    static Item first;
    static object[] references;
    static byte[] padding, survivor;
    static object[] doomed;
    static byte[] largeBefore, largeAfter;

    static void Main(string[] args)
    {
        string phase = args[0];
        var kept = new List<Item>(ItemCount);
        doomed = new object[ItemCount + 2];
        AddItems(kept, ItemCount / 4);
        references = new object[4 * Page / IntPtr.Size];
        Array.Fill(references, first);
        nint garbage = AddGarbage(ItemCount);
        AddSurvivorAtStartOfPage();
        AddItems(kept, ItemCount - kept.Count);
        if (phase == "background") garbage = AddLargeGarbage();
        if (phase == "compact")
        {
            // Only the oldest generation is compacted into the space that it had.
            for (int generation = 0; generation < 2; generation++) GC.Collect(2, GCCollectionMode.Forced, true, true);
            garbage = AddressOf(doomed[ItemCount]);
        }
        doomed = null;

        Fixture.Report(new Facts { ["itemCount"] = ItemCount, ["first"] = Fixture.Identify(first) });
        nint trap = phase switch
        {
            // The mark is a bit in the object's first word.
            "mark" => AddressOf(survivor),
            // The plan for a run of live objects is written in the dead bytes before it.
            "plan" => AddressOf(survivor) - Page,
            "relocate" => AddressOf(references) + 2 * Page,
            // Live objects slide over the dead one.
            "compact" => garbage + 2 * Page,
            // The sweep turns the dead one into a free block.
            "background" => garbage,
            _ => throw new ArgumentException(phase),
        };
        if (mprotect(trap & -Page, Page, ReadOnly) != 0) throw new InvalidOperationException("mprotect");
        bool blocking = phase != "background";
        GC.Collect(2, GCCollectionMode.Forced, blocking, compacting: blocking);
        if (!blocking) Thread.Sleep(TimeSpan.FromSeconds(30));
        GC.KeepAlive(kept);
    }

    /// <summary>Each is followed by an object that dies, so that each must move.</summary>
    static void AddItems(List<Item> kept, int count)
    {
        for (int index = 0; index < count; index++)
        {
            kept.Add(first = new Item { Next = first, Number = kept.Count });
            doomed[kept.Count - 1] = new object[] { kept.Count > 1 ? doomed[kept.Count - 2] : null };
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    static nint AddGarbage(int slot)
    {
        padding = new byte[2 * Page];
        return AddressOf(doomed[slot] = new byte[4 * Page]);
    }

    /// <summary>The GC collects in the background only when an old generation has more than 4 MB.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    static nint AddLargeGarbage()
    {
        largeBefore = new byte[100_000];
        doomed[ItemCount] = new byte[100_000];
        largeAfter = new byte[5_000_000];
        GCSettings.LatencyMode = GCLatencyMode.SustainedLowLatency;
        // The first that is asked for may still block. Each must end before the trap is set.
        for (int round = 0; round < 3; round++)
        {
            GC.Collect(2, GCCollectionMode.Forced, blocking: false);
            GC.Collect(2, GCCollectionMode.Forced, blocking: true);
        }
        return AddressOf(doomed[ItemCount]);
    }

    /// <summary>Leaves a dead array that fills the page before the survivor.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    static void AddSurvivorAtStartOfPage()
    {
        const int ArrayOverhead = 24;
        do
        {
            nint next = AddressOf(new byte[0]) + ArrayOverhead;
            doomed[ItemCount + 1] = new byte[2 * Page - next % Page - ArrayOverhead + IntPtr.Size];
            survivor = new byte[8];
        } while (AddressOf(survivor) % Page != IntPtr.Size);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    static nint AddressOf(object target) => Unsafe.As<object, nint>(ref target);

    [DllImport("libc")]
    static extern int mprotect(nint address, nint length, int protection);
}
