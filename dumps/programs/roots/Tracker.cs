using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Roots;

/// <summary>Remembers where objects are without keeping them alive, and learns which of them a collection frees.</summary>
static class Tracker
{
    public static readonly Facts Objects = new();
    public static readonly Facts Threads = new();

    static readonly List<(string Address, GCHandle Handle)> Tracked = new();
    static readonly SemaphoreSlim Arrived = new(0);

    public static T Alive<T>(string name, T target) => Track(name, target, true);

    public static T Dead<T>(string name, T target) => Track(name, target, false);

    [MethodImpl(MethodImplOptions.NoInlining)]
    static T Track<T>(string name, T target, bool isAlive)
    {
        Facts facts = Fixture.Identify(target);
        facts["isAlive"] = isAlive;
        Objects.Add(name, facts);
        Tracked.Add((Fixture.AddressOf(target), GCHandle.Alloc(target, GCHandleType.WeakTrackResurrection)));
        return target;
    }

    public static Facts Collect()
    {
        GC.Collect();
        var byFate = Tracked.ToLookup(entry => entry.Handle.Target == null, entry => entry.Address);
        return new() { ["freed"] = byFate[true], ["survived"] = byFate[false] };
    }

    /// <summary>Returns once the new thread has called Arrive or Park.</summary>
    public static void Start(string name, Action body)
    {
        new Thread(() =>
        {
            NameThread(name);
            body();
        }) { IsBackground = true, Name = name }.Start();
        AwaitArrival();
    }

    public static void NameThread(string name) =>
        Threads[name] = new Facts { ["osId"] = gettid(), ["managedId"] = Environment.CurrentManagedThreadId };

    public static void AwaitArrival() => Arrived.Wait();

    [MethodImpl(MethodImplOptions.NoInlining)]
    public static void Arrive() => Arrived.Release();

    /// <summary>Never returns. The result lets an exception filter call it.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    public static bool Park()
    {
        Arrive();
        Thread.Sleep(Timeout.Infinite);
        return true;
    }

    [DllImport("libc")]
    static extern int gettid();
}
