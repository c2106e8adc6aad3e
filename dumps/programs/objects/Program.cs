using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Objects;

/// <summary>A heap with known objects in every generation, and a value of every kind.</summary>
static class Program
{
    const int WorkerCount = 3, ItemsPerWorker = 5, DuplicateCount = 25;
    const string DuplicateText = "said again and again";

    static readonly Dictionary<string, object[]> Groups = new();
    static readonly Facts Locks = new();
    static readonly List<Facts> Threads = new();
    static Dictionary<string, object> samples;
    static object[] aroundGap;

    static void Main()
    {
        FillOldGeneration();
        // Only now: with segments, a pinned object holds back the promotion of those before it.
        LeaveGap();
        Groups["gen1"] = Many(200, i => new Gen1Item { Index = i });
        GC.Collect(0, GCCollectionMode.Forced, blocking: true);

        // No collection runs from here on.
        Groups["gen0"] = Many(100, i => new Gen0Item { Index = i });
        var workerItems = new List<object>();
        for (int worker = 1; worker <= WorkerCount; worker++) StartWorker(worker, workerItems);
        Groups["workers"] = workerItems.ToArray();
        SetUpThread("main", 1000);
        HoldLock("recursive", times: 3);

        Fixture.Report(CollectFacts());
        Fixture.WaitForDump();
    }

    static void FillOldGeneration()
    {
        samples = Samples.Create();
        Groups["gen2"] = Many(300, i => new Gen2Item { Index = i });
        Groups["loh"] = Many(4, i => new LargeCell[12_000 + i]);
        Groups["poh"] = Many(6, i => GC.AllocateArray<PinnedCell>(10 + i, pinned: true));
        Groups["frozen"] = new object[] { "frozen one", "frozen two", "frozen three" };
        Groups["duplicates"] = Many(DuplicateCount, _ => Samples.OnHeap(DuplicateText));
        GC.Collect(2, GCCollectionMode.Forced, blocking: true, compacting: true);
        GC.Collect(2, GCCollectionMode.Forced, blocking: true, compacting: true);
    }

    /// <summary>Two pinned objects, with garbage between them that the next collection turns into a free block.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    static void LeaveGap()
    {
        object before = new GapCell[1];
        Many(30, _ => new byte[64 * 1024]);
        aroundGap = new[] { before, new GapCell[2] };
        foreach (object edge in aroundGap) GCHandle.Alloc(edge, GCHandleType.Pinned);
    }

    /// <summary>A thread that sleeps with a part-used allocation context; the first also holds a lock.</summary>
    static void StartWorker(int number, List<object> items)
    {
        using var ready = new SemaphoreSlim(0);
        var thread = new Thread(() =>
        {
            items.AddRange(Many(ItemsPerWorker, i => new WorkerItem { Index = i }));
            SetUpThread(Thread.CurrentThread.Name, number);
            if (number == 1) HoldLock("single", times: 1);
            ready.Release();
            Thread.Sleep(Timeout.Infinite);
        }) { Name = $"worker-{number}", IsBackground = true };
        thread.Start();
        ready.Wait();
    }

    static void SetUpThread(string name, int number)
    {
        (ThreadStatics.Number, ThreadStatics.Text, ThreadStatics.Point) = (number, $"of {name}", new(number, -number));
        Threads.Add(new()
        {
            ["name"] = name,
            ["managedId"] = Environment.CurrentManagedThreadId,
            ["osId"] = gettid(),
            ["threadStatics"] = Describe.Statics(typeof(ThreadStatics)),
        });
    }

    static void HoldLock(string name, int times)
    {
        var gate = new Gate();
        for (int i = 0; i < times; i++) Monitor.Enter(gate);
        samples[name + "Lock"] = gate;
        Locks[name] = new Facts
        {
            ["address"] = Fixture.AddressOf(gate),
            ["managedId"] = Environment.CurrentManagedThreadId,
            ["osId"] = gettid(),
            ["timesEntered"] = times,
        };
    }

    static Facts CollectFacts() => new()
    {
        ["objects"] = ToFacts(samples, Describe.Object),
        ["groups"] = ToFacts(Groups, DescribeGroup),
        ["gap"] = new Facts { ["before"] = Fixture.Identify(aroundGap[0]), ["after"] = Fixture.Identify(aroundGap[1]) },
        ["duplicateText"] = DuplicateText,
        ["thinLocks"] = Locks,
        ["threads"] = Threads,
        ["statics"] = new Facts
        {
            ["plain"] = Describe.Statics(typeof(Statics)),
            ["genericOfInt"] = Describe.Statics(typeof(GenericStatics<int>)),
            ["genericOfString"] = Describe.Statics(typeof(GenericStatics<string>)),
            ["collectible"] = Describe.Statics(samples["collectible"].GetType()),
        },
        ["types"] = new Facts
        {
            ["object"] = Describe.Type(typeof(object)),
            ["string"] = Describe.Type(typeof(string)),
            ["integers"] = Describe.Type(typeof(Integers)),
            ["primitives"] = Describe.Type(typeof(Primitives)),
            ["everything"] = Describe.Type(typeof(Everything)),
            ["point"] = Describe.Type(typeof(Point)),
            ["line"] = Describe.Type(typeof(Line)),
            ["color"] = Describe.Type(typeof(Color)),
            ["uninitialised"] = Describe.Type(typeof(Uninitialised)),
        },
        ["structs"] = DescribeStructs((Everything)samples["everything"]),
    };

    static Facts DescribeGroup(object[] members) => new()
    {
        ["type"] = members[0].GetType().ToString(),
        ["methodTable"] = Fixture.MethodTableOf(members[0].GetType()),
        ["count"] = members.Length,
        ["generations"] = members.Select(GC.GetGeneration).Distinct(),
        ["addresses"] = members.Select(Fixture.AddressOf),
    };

    /// <summary>Where some struct fields lie, as dumpvc takes them.</summary>
    static Facts DescribeStructs(Everything owner) => new()
    {
        [nameof(owner.Point)] = Locate(ref owner.Point),
        [nameof(owner.Line)] = Locate(ref owner.Line),
        [nameof(owner.ValuePair)] = Locate(ref owner.ValuePair),
        [nameof(owner.MixedPair)] = Locate(ref owner.MixedPair),
        [nameof(owner.SomePoint)] = Locate(ref owner.SomePoint),
        [nameof(owner.Price)] = Locate(ref owner.Price),
        [nameof(owner.Guid)] = Locate(ref owner.Guid),
    };

    static unsafe Facts Locate<T>(ref T field) => new()
    {
        ["address"] = Fixture.Hex((nint)Unsafe.AsPointer(ref field)),
        ["methodTable"] = Fixture.MethodTableOf(typeof(T)),
    };

    static Facts ToFacts<T>(Dictionary<string, T> named, Func<T, Facts> describe)
    {
        var facts = new Facts();
        foreach (var (name, value) in named) facts[name] = describe(value);
        return facts;
    }

    static object[] Many(int count, Func<int, object> create) => Enumerable.Range(0, count).Select(create).ToArray();

    [DllImport("libc")]
    static extern int gettid();
}
