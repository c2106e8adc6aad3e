using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Values;

/// <summary>Threads that each stop in one kind of frame, and report what expressions mean there.</summary>
sealed class Frames
{
    public static readonly Facts Reported = new();
    static volatile bool hasArrived;
    static int visits = 3;
    string Owner { get; } = "shop";

    public static void StartAll()
    {
        var frames = new Frames();
        Start("plain", () => frames.Plain(Store.Orders[7], [10, 20, 30, 40]));
        Start("closure", () => frames.Closure(1));
        Start("lostClosure", () => LostClosure(1, 2));
        Start("lambda", () => frames.Lambda(2));
        Start("localFunction", () => frames.LocalFunction(3));
        Start("async", () => _ = frames.Async(4));
        Start("asyncLambda", () => frames.AsyncLambda(5));
        Start("iterator", () => Iterator("six").ToArray());
        Start("optimized", () => Optimized(7, "seven"));
        Start("catch", Catch);
        Start("inherited", () => new Bird().Visit());
    }

    void Plain(Order order, List<int> items)
    {
        var grid = new[,] { { 1, 2, 3 }, { 4, 5, 6 } };
        var map = new Dictionary<string, Money> { ["key"] = order.Total };
        int index = items.Count - 2;
        (Settings.Current, Settings.Turn) = ("plain", 2);
        Park(new Facts { ["Values.Settings::Current"] = Settings.Current, ["Settings::Turn"] = Program.Text(Settings.Turn) }
            .With(order.Buyer.Name).With(items[3]).With(items[index]).With(grid[1, 2]).With(map["key"].Amount).With(index)
            .With(this.Owner).With(Owner).With(visits).With(order.Status == Status.Shipped));
        Keep(grid, map, index);
    }

    void Closure(int count)
    {
        string label = "before";
        Action change = () => (count, label) = (count + 100, "after");
        change();
        Park(new Facts().With(count).With(label));
        Keep(change, change);
    }

    /// <summary>No local holds the closure, so only the parameter that stays as it came can be trusted.</summary>
    static void LostClosure<T>(int changed, T constant)
    {
        Run(() =>
        {
            changed++;
            Park(new Facts().With(constant).With(changed));
        });
    }

    static void Run(Action action) => action();

    void Lambda(int outer)
    {
        string shadowed = "outer";
        Keep(() => shadowed);
        for (int round = 0; round < 1; round++)
        {
            long inner = round + 50;
            Action<string> run = shadowed => Park(new Facts().With(outer).With(inner).With(shadowed).With(Owner).With(visits));
            run("own");
        }
    }

    void LocalFunction(int amount)
    {
        string unit = "kg";
        Weigh(amount * 2);
        void Weigh(int doubled) => Park(new Facts().With(amount).With(unit).With(doubled).With(this.Owner));
    }

    async Task Async(int attempt)
    {
        {
            long finished = attempt * 1000;
            await Task.CompletedTask;
            Keep(finished);
        }
        decimal total = attempt * 1.25m;
        string captured = "kept";
        Func<string> read = () => captured + attempt++;
        read();
        await Task.CompletedTask;
        Park(new Facts().With(attempt).With(total).With(captured).With(Owner));
        Keep(read);
    }

    void AsyncLambda(int seed)
    {
        Func<string, Task> run = async word =>
        {
            int length = word.Length + seed;
            await Task.CompletedTask;
            Park(new Facts().With(seed).With(word).With(length).With(Owner));
        };
        run("five");
    }

    static IEnumerable<int> Iterator<T>(T start)
    {
        for (int step = 5; ; step++)
        {
            yield return step;
            if (step == 6) Park(new Facts().With(start).With(step));
        }
    }

    /// <summary>`dropped` is dead during the wait, and `kept` is not.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    static void Optimized(int dropped, string kept)
    {
        Park(new Facts().With(kept));
        Keep(kept);
    }

    static void Catch()
    {
        try { throw new InvalidOperationException("no stock", new TimeoutException("too slow")); }
        catch (Exception error)
        {
            Park(new Facts { ["$exception.Message"] = error.Message, ["$exception.InnerException.Message"] = error.InnerException.Message });
        }
    }

    static void Start(string name, ThreadStart body)
    {
        hasArrived = false;
        new Thread(body) { Name = name, IsBackground = true }.Start();
        while (!hasArrived) Thread.Yield();
    }

    /// <summary>Never returns. Its caller is the frame that the facts speak of.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    public static void Park(Facts values)
    {
        Reported[Thread.CurrentThread.Name] = new Facts { ["osId"] = gettid(), ["values"] = values };
        hasArrived = true;
        Thread.Sleep(Timeout.Infinite);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    static void Keep(params object[] values) { }

    [DllImport("libc")]
    static extern int gettid();
}
