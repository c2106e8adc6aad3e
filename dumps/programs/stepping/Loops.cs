using System.Runtime.CompilerServices;

namespace Stepping;

static class Loops
{
    static volatile bool isSpinning = true;

    /// <summary>Counts aloud for two minutes at most, which shows whether the program runs.</summary>
    public static void Count()
    {
        for (int count = 0; count < 12_000; count++)
        {
            Tick(count);
            Thread.Sleep(10); // [sleep]
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    static void Tick(int count)
    {
        Say.Value("tick", count); // [tick]
    }

    /// <summary>One thread is in a loop without calls, which .NET 8 does not stop for a debugger by itself.</summary>
    public static void Spin()
    {
        new Thread(() => { while (isSpinning) { } }) { IsBackground = true }.Start();
        Count();
    }

    /// <summary>A step over the marked line lasts until a line comes on stdin.</summary>
    public static void Wait()
    {
        Say.Value("waiting", 1);
        Console.ReadLine();
        Say.Value("read", Console.ReadLine()); // [read]
        Count();
    }

    public static void Race()
    {
        var gate = new Barrier(4);
        var threads = Enumerable.Range(0, 3).Select(id => new Thread(() => Meet(gate, id))).ToList();
        threads.ForEach(thread => thread.Start());
        Meet(gate, 3);
        threads.ForEach(thread => thread.Join());
    }

    static void Meet(Barrier gate, int id)
    {
        gate.SignalAndWait();
        Say.Value("met", id); // [met]
    }

    public static void Throw()
    {
        for (int round = 0; round < 3; round++)
            try { int.Parse("x"); } catch (FormatException) { }
        throw new InvalidOperationException("lost"); // [unhandled]
    }
}
