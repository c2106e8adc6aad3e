using System.Runtime.CompilerServices;
using static Hangs.Program;
using static Hangs.Threads;
namespace Hangs;

static class Finalizers
{
    const int Count = 50;

    static readonly Gate Registry = Name("registry", new Gate());
    static bool hasBegun;

    /// <summary>How many Connections wait for their finalizers.</summary>
    public static int Waiting;

    public static void Block()
    {
        Hold("registrar", park => { lock (Registry) park(); });
        Abandon(1);
        GC.Collect();
        Until(() => Volatile.Read(ref hasBegun));
        Abandon(Waiting = Count);
        GC.Collect();
    }

    public static void Finish()
    {
        Abandon(Count);
        GC.Collect();
        GC.WaitForPendingFinalizers();
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    static void Abandon(int count)
    {
        for (int i = 0; i < count; i++) new Connection();
    }

    sealed class Connection
    {
        ~Connection()
        {
            Describe("finalizer");
            Volatile.Write(ref hasBegun, true);
            lock (At(Registry, "Finalize")) { }
        }
    }
}
