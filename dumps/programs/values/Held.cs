using System.Collections.Concurrent;
using System.Text;
using static Values.Program;

namespace Values;

/// <summary>Its own fields have the names of its base class's.</summary>
sealed class Playlist : List<string> { public string Title = "mix"; int _size = 99; object _items = "decoy"; }
sealed class Registry : ConcurrentDictionary<string, int>;
sealed class Link { public int Number; public Link Next; }
sealed class Service(string region) { public override string ToString() => region; }

class Animal
{
    public int Legs = 4;
    int secret = 1;
    public string Kind { get; } = "animal";
    public virtual string Sound { get; } = "none";
    public virtual int Age { get; } = 1;
    public void Visit() => Frames.Park(new Facts().With(secret).With(this.Legs).With(Sound));
}

/// <summary>Hides, overrides and computes the members of its base.</summary>
sealed class Bird : Animal
{
    public new int Legs = 2;
    int secret = 2;
    public new string Kind { get; } = "bird";
    public override string Sound { get; } = "tweet";
    public override int Age => secret * 10;
}

/// <summary>Collections that have been through removals, wrap-arounds and growth.</summary>
static class Held
{
    public static readonly List<int> List = Enumerable.Range(0, 50).ToList();
    static readonly List<Money> Prices = [new(1.50m, "EUR"), new(2m, "USD")];
    static readonly List<int?> Maybes = [1, null];
    static readonly Playlist Playlist = ["a", null, "c"];
    static readonly int[,] Grid = { { 1, 2, 3 }, { 4, 5, 6 } };
    static readonly Array Offset = Array.CreateInstance(typeof(string), [2, 2], [5, -1]);
    static readonly Status[] Statuses = [Status.Lost, Status.Shipped];
    static readonly Dictionary<string, int> Map = new() { ["key"] = 1, ["gone"] = 2, ["a b"] = 3, ["also gone"] = 4, ["it's"] = 5 };
    static readonly Dictionary<long, Money> ByNumber = new() { [-5] = new(5m, "CHF"), [9007199254740992] = new(6m, "A"), [9007199254740993] = new(7m, "B") };
    static readonly Dictionary<Status, string> ByStatus = new() { [Status.Open] = "open", [Status.Paid] = "paid" };
    static readonly Dictionary<string, int> EmptyMap = [];
    static readonly HashSet<string> Set = ["x", "gone", "y", "z"];
    static readonly Queue<int> Wrapped = new(4);
    static readonly Stack<string> Stack = new(["bottom", "middle", "top", "popped"]);
    public static readonly ConcurrentDictionary<int, string> ConcurrentMap = [];
    public static readonly ConcurrentDictionary<string, Order> ConcurrentOrders = [];
    static readonly Registry Registry = new() { ["one"] = 1 };
    public static readonly ConcurrentQueue<int> Segments = [];
    static readonly ConcurrentQueue<string> Ring = [];
    static readonly StringBuilder Chunks = new();
    static readonly Task<int> Done = Task.FromResult(4242);
    static readonly Task<string> Pending = new TaskCompletionSource<string>().Task;
    static readonly Task Failed = Task.FromException(new TimeoutException("too slow"));
    static readonly Task Canceled = Task.FromCanceled(new CancellationToken(true));
    static readonly Link Loop = new() { Number = 1, Next = new() { Number = 2 } };
    static readonly Service Service = new("north");
    static readonly object Boxed = new Money(3.25m, "GBP");
    static readonly Bird Bird = new();
    static readonly Animal Animal = Bird;
    static Link Chain;

    public static void Fill()
    {
        List.RemoveRange(45, 5);
        Offset.SetValue("corner", 6, -1);
        Map.Remove("gone");
        Map.Remove("also gone");
        Set.Remove("gone");
        for (int i = 0; i < 6; i++)
        {
            if (Wrapped.Count == 4) Wrapped.Dequeue();
            Wrapped.Enqueue(i);
        }
        Stack.Pop();
        for (int i = 0; i < 100; i++) ConcurrentMap[i * 37] = $"value {i}";
        for (int i = 0; i < 100; i += 3) ConcurrentMap.TryRemove(i * 37, out _);
        ConcurrentOrders["seventh"] = Store.Orders[7];
        for (int i = 0; i < 150; i++) Segments.Enqueue(i);
        for (int i = 0; i < 10; i++) Segments.TryDequeue(out _);
        for (int i = 0; i < 40; i++)
        {
            Ring.Enqueue($"item {i}");
            if (i >= 20) Ring.TryDequeue(out _);
        }
        for (int i = 0; i < 100; i++) Chunks.Append(i).Append(", ");
        Chunks.Insert(3, "é inserted ");
        Loop.Next.Next = Loop;
        for (int i = 10; i > 0; i--) Chain = new Link { Number = i, Next = Chain };
    }

    /// <summary>The items of each collection in the order of foreach; of a dictionary, as key and value.</summary>
    public static Facts Contents()
    {
        static string[][] Pairs<K, V>(IEnumerable<KeyValuePair<K, V>> map) => map.Select(pair => new[] { Text(pair.Key), Text(pair.Value) }).ToArray();
        return new Facts
        {
            [nameof(List)] = Texts(List),
            [nameof(Maybes)] = Texts(Maybes),
            [nameof(Playlist)] = Texts(Playlist),
            [nameof(Grid)] = Texts(Grid),
            [nameof(Statuses)] = Texts(Statuses),
            [nameof(Map)] = Pairs(Map),
            [nameof(ByStatus)] = Pairs(ByStatus),
            [nameof(EmptyMap)] = Pairs(EmptyMap),
            [nameof(Set)] = Texts(Set),
            [nameof(Wrapped)] = Texts(Wrapped),
            [nameof(Stack)] = Texts(Stack),
            [nameof(ConcurrentMap)] = Pairs(ConcurrentMap),
            [nameof(Registry)] = Pairs(Registry),
            [nameof(Segments)] = Texts(Segments),
            [nameof(Ring)] = Texts(Ring),
        };
    }

    /// <summary>By the text that follows `Values.Held::`.</summary>
    public static Facts Expressions() => new Facts
    {
        ["Offset[6,-1]"] = Text(Offset.GetValue(6, -1)),
        ["Chunks"] = Chunks.ToString(),
        ["ByStatus[Paid]"] = ByStatus[Status.Paid],
        ["ByStatus['Open']"] = ByStatus[Status.Open],
        ["Wrapped[3]"] = Text(Wrapped.Last()),
        ["Stack[0]"] = Stack.Peek(),
        ["Segments[100]"] = Text(Segments.ElementAt(100)),
        ["Failed.Exception.Message"] = Failed.Exception.InnerException.Message,
        ["Service.region"] = Service.ToString(),
        ["Boxed.Amount"] = Text(((Money)Boxed).Amount),
    }
        .With(List[3]).With(List.Count).With(Prices[1].Currency).With(Prices[0].Amount).With(Grid[1, 2]).With(Grid.Length)
        .With(Playlist[2]).With(Playlist.Count).With(Playlist.Title).With(Playlist.Title[1]).With(Playlist.Title.Length)
        .With(Map["key"]).With(Map["a b"]).With(Map["it's"]).With(Map.Count).With(ByNumber[-5].Currency).With(ByNumber[9007199254740993].Amount)
        .With(ByStatus[Status.Paid]).With(ConcurrentMap[37]).With(ConcurrentMap.Count).With(ConcurrentOrders["seventh"].Buyer.Name)
        .With(Registry["one"]).With(Segments.Count).With(Ring.Count).With(Set.Count).With(Chunks.Length)
        .With(Done.Status).With(Done.Result).With(Pending.Status).With(Failed.Status).With(Canceled.Status)
        .With(Bird.Legs).With(Animal.Legs).With(Bird.Kind).With(Animal.Kind).With(Bird.Sound).With(Animal.Sound)
        .With(Loop.Next.Next.Number).With(List[3] == 3 && !(Grid[0, 0] > 1));
}
