using System.Reflection;
using Store.Controllers;
using Store.Services;

namespace Store.Scenarios;

/// <summary>Brings the service into one state and reports the facts that README.md lists. Its thread ends before the dump.</summary>
sealed partial class Scenario(WebApplication app)
{
    static readonly Route Product = Route.Of<ShopController>(nameof(ShopController.Product));
    static readonly Route Order = Route.Of<ShopController>(nameof(ShopController.Order));
    static readonly Route QuickOrder = Route.Of<ShopController>(nameof(ShopController.QuickOrder));

    /// <summary>The first query of EF Core costs as much as the rest of a scenario, so only these run one.</summary>
    static readonly string[] WithDatabase = ["idle", "load", "slow-downstream", "dbcontext"];

    readonly List<Facts> _requests = [];
    int _expectedInFlight;

    Admission Admission => Get<Admission>();

    /// <summary>Runs the method that has the scenario's name: SlowDownstream for slow-downstream.</summary>
    public static void Start(string name, WebApplication app) => new Thread(() => new Scenario(app).Run(name)).Start();

    void Run(string name)
    {
        const BindingFlags Private = BindingFlags.NonPublic | BindingFlags.Instance | BindingFlags.IgnoreCase;
        var scenario = typeof(Scenario).GetMethod(name.Replace("-", ""), Private).CreateDelegate<Func<Facts>>(this);
        Console.WriteLine($"LISTENING {app.Urls.Single()}");
        if (WithDatabase.Contains(name))
        {
            StoreContext.Seed(app.Services, name == "dbcontext" ? StoreContext.MovementCount : StoreContext.ProductCount);
            Outside.Complete(2, Product);
            Outside.Complete(2, Order);
        }
        ServeOrdinaryRequests();
        Collect();
        var facts = scenario();
        facts["requests"] = _requests;
        facts["hosts"] = new Facts
        {
            ["service"] = new Uri(app.Urls.Single()).Authority,
            ["pricing"] = Host("Pricing"),
            ["shipping"] = Host("Shipping"),
            ["inventory"] = Host("Inventory"),
        };
        Fixture.Report(facts);
    }

    T Get<T>() => app.Services.GetRequiredService<T>();

    string Host(string downstream) => new Uri(app.Configuration[$"Downstream:{downstream}"]).Authority;

    void ServeOrdinaryRequests()
    {
        Outside.Complete(3, QuickOrder);
        Until(() => Admission.InFlight == _expectedInFlight);
    }

    /// <summary>Also gives the free memory back, which keeps the dump small.</summary>
    static void Collect()
    {
        GC.Collect();
        GC.WaitForPendingFinalizers();
        GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);
    }

    /// <summary>Sends requests that will still be in flight in the dump, and waits until all have entered the pipeline.</summary>
    void Hang(int count, Route route)
    {
        Outside.Send(count, route);
        _expectedInFlight += count;
        Until(() => Admission.InFlight == _expectedInFlight);
        var same = _requests.Find(group => route.Template.Equals(group["route"]));
        if (same != null) same["count"] = (int)same["count"] + count;
        else _requests.Add(new Facts { ["method"] = route.Method, ["route"] = route.Template, ["count"] = count });
    }

    static void Until(Func<bool> condition)
    {
        while (!condition()) Thread.Sleep(20);
    }

    static int[] AwaitThreads(string role, int count)
    {
        Until(() => Probe.ThreadsOf(role).Length >= count);
        return Probe.ThreadsOf(role);
    }

    /// <summary>A line of source that ends in the comment "// @mark". The dump maker replaces the mark with the file and line.</summary>
    static Facts At(Type type, string method, string mark) => new() { ["type"] = type.FullName, ["method"] = method, ["mark"] = mark };

    static Facts Field(Type type, string name)
    {
        const BindingFlags Any = BindingFlags.Public | BindingFlags.NonPublic | BindingFlags.Instance | BindingFlags.Static;
        var field = type.GetField(name, Any) ?? throw new MissingFieldException(type.Name, name);
        return new Facts { ["type"] = type.FullName, ["field"] = name, ["isStatic"] = field.IsStatic };
    }

    /// <summary>Lets the pool start this many workers without its usual delay.</summary>
    static void AllowWorkers(int count) => ThreadPool.SetMinThreads(count, 1);

    static void Require(bool condition, string otherwise)
    {
        if (!condition) throw new InvalidOperationException(otherwise);
    }
}
