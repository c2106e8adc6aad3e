using System.Runtime.CompilerServices;
using System.Threading.Channels;
using static Hangs.Program;
namespace Hangs;

/// <summary>Async methods that stay suspended.</summary>
static class Chains
{
    static readonly List<object> Kept = new();
    static readonly Dictionary<string, Task> Tasks = new();

    public static void Start()
    {
        Task[] checkouts = [.. Enumerable.Range(0, 5).Select(Checkout)];
        Task[] others = [Gather(), Race(), Offload(), Consume(), UsePooled(), Receive(), Nap(), ReadAll(), Generic<string>().ContinueWith(Report)];
        Threads.Until(() => Volatile.Read(ref isOffloaded) && ThreadPool.PendingWorkItemCount == 0);

        var start = new TaskCompletionSource();
        Task ping = null, pong = null;
        ping = Ping(start.Task, () => pong);
        pong = Ping(start.Task, () => ping);
        start.SetResult();
        lock (Kept) Kept.AddRange([checkouts, others, ping]);

        Tasks["created"] = new Task(() => { });
        Tasks["done"] = Task.FromResult("done");
        Tasks["faulted"] = Task.FromException(new InvalidOperationException());
        Tasks["canceled"] = Task.FromCanceled(new CancellationToken(true));
        Tasks["pending"] = checkouts[0];
        foreach (var (name, task) in Tasks) Name(name, task);
    }

    public static Facts Statuses() => Tasks.Aggregate(new Facts(), (all, each) => { all[each.Key] = each.Value.Status.ToString(); return all; });

    static bool isOffloaded;

    static Task Never()
    {
        Task task = new TaskCompletionSource().Task;
        lock (Kept) Kept.Add(task);
        return task;
    }

    static async Task<int> Checkout(int order)
    {
        await Task.CompletedTask;
        try
        {
            await At(Charge(order)).ConfigureAwait(false);
        }
        finally
        {
            await Task.CompletedTask;
        }
        return order;
    }

    static async ValueTask Charge(int order) => await At(Never());

    static async Task Gather() => await At(Task.WhenAll(Part(), Part(), Part()));
    static async Task Part() => await At(Never());

    static async Task Race() => await At(Task.WhenAny(Runner(), Runner()));
    static async Task Runner() => await At(Never());

    static async Task Offload() => await At(Task.Run(Offloaded));

    static async Task Offloaded()
    {
        Volatile.Write(ref isOffloaded, true);
        await At(Never());
    }

    static async Task Consume()
    {
        await At(Produce().GetAsyncEnumerator()).MoveNextAsync();
    }

    static async IAsyncEnumerable<int> Produce()
    {
        await At(Never());
        yield return 1;
    }

    static async Task UsePooled() => await At(Pooled());

    [AsyncMethodBuilder(typeof(PoolingAsyncValueTaskMethodBuilder))]
    static async ValueTask Pooled() => await At(Never());

    static async Task Receive() => await At(Name("channel", Channel.CreateUnbounded<int>())).Reader.ReadAsync();

    static async Task Nap() => await At(Task.Delay(400_000));

    /// <summary>Through the library's async methods, which on .NET 11 have no state machines.</summary>
    static async Task ReadAll() => await At(new StreamReader(new Silence()).ReadToEndAsync());

    sealed class Silence : MemoryStream
    {
        public override async ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken token)
        {
            await At(Never());
            return 0;
        }
    }

    static async Task<T> Generic<T>() => await At(Name("generic", new TaskCompletionSource<T>()).Task);

    static void Report(Task<string> task) { }

    /// <summary>Two of these await each other.</summary>
    static async Task Ping(Task start, Func<Task> other)
    {
        await start;
        await At(other());
    }
}
