using System.Runtime.Loader;
using System.Xml.Serialization;
using Microsoft.Extensions.Caching.Memory;
using Microsoft.Extensions.Hosting.Internal;
using Store.Controllers;
using Store.Services;
using static Store.Controllers.BatchController;

namespace Store.Scenarios;

sealed partial class Scenario
{
    static void Batches(int count, string action) => Outside.Complete(count, Route.Of<BatchController>(action));

    /// <summary>Measures what the requests leave alive, and ends with some garbage on the heap, as a real dump has.</summary>
    Facts Leak(Action requests, Func<Facts> describe)
    {
        long before = GC.GetTotalMemory(forceFullCollection: false);
        requests();
        Outside.AwaitQuiet();
        var facts = describe();
        Collect();
        long after = GC.GetTotalMemory(forceFullCollection: false);
        facts["grownBytes"] = after - before;
        facts["liveBytes"] = after;
        ServeOrdinaryRequests();
        Outside.AwaitQuiet();
        return facts;
    }

    Facts Leak(string action, int count, int batchSize, Func<Facts> describe)
    {
        var facts = Leak(() => Batches(count / batchSize, action), describe);
        facts.TryAdd("count", count);
        return facts;
    }

    Facts Cache()
    {
        const int Searches = 5, Recommendations = 1;
        var cache = (MemoryCache)Get<IMemoryCache>();
        int prices = cache.Count;
        return Leak(
            () =>
            {
                Batches(Recommendations, nameof(BatchController.Recommend));
                Outside.AwaitQuiet();
                Outside.TakeEarlierDump();
                Batches(Searches, nameof(BatchController.Search));
            },
            () => new()
            {
                ["count"] = cache.Count,
                ["entries"] = new Facts
                {
                    [typeof(SearchResult).FullName] = Searches * LargeBatchSize,
                    [typeof(Recommendation).FullName] = Recommendations * LargeBatchSize,
                    [typeof(decimal).FullName] = prices,
                },
            });
    }

    Facts Transients() => Leak(nameof(BatchController.Invoice), 24_000, LargeBatchSize, () => new()
    {
        ["type"] = typeof(InvoiceRenderer).FullName,
    });

    Facts Tokens() => Leak(nameof(BatchController.RunJobs), 200_000, LargeBatchSize, () => new()
    {
        ["holder"] = Field(typeof(ApplicationLifetime), "_stoppingSource"),
    });

    Facts DbContext() => Leak(nameof(BatchController.Movements), StoreContext.MovementCount, LargeBatchSize, () => new()
    {
        ["count"] = Get<MovementArchive>().Tracked,
        ["type"] = typeof(StockMovement).FullName,
        ["context"] = typeof(StoreContext).FullName,
        ["holder"] = Field(typeof(MovementArchive), "_context"),
    });

    Facts Timers()
    {
        const int Sessions = 9, Reminders = 1;
        return Leak(
            () =>
            {
                Batches(Sessions, nameof(BatchController.OpenSessions));
                Batches(Reminders, nameof(BatchController.Remind));
            },
            () => new()
            {
                ["count"] = (Sessions + Reminders) * LargeBatchSize,
                ["activeTimers"] = Timer.ActiveCount,
                ["callbacks"] = new Facts
                {
                    [$"{typeof(Session)}.{nameof(Session.KeepAlive)}"] = Sessions * LargeBatchSize,
                    [$"{typeof(Reminder)}.{nameof(Reminder.Send)}"] = Reminders * LargeBatchSize,
                },
            });
    }

    Facts Spread() => Leak(nameof(BatchController.FillBaskets), 2000, BatchSize, () => new()
    {
        ["holder"] = Field(typeof(Basket), "_history"),
        ["type"] = typeof(BasketChange).FullName,
        ["itemsPerHolder"] = ChangesPerBasket,
        ["roots"] = new[] { Field(typeof(BasketStore), "_byCustomer"), Field(typeof(PriceFeed), nameof(PriceFeed.Changed)) },
    });

    Facts SmallLeak() => Leak(nameof(BatchController.Audit), 20_000, LargeBatchSize, () => new()
    {
        ["holder"] = Field(typeof(AuditTrail), "Entries"),
        ["type"] = typeof(AuditEntry).FullName,
    });

    Facts Assemblies() => Leak(nameof(BatchController.Feeds), 1500, BatchSize, () =>
    {
        var generated = AppDomain.CurrentDomain.GetAssemblies().Where(assembly => assembly.IsDynamic);
        var largest = generated.GroupBy(assembly => assembly.GetName().Name).MaxBy(group => group.Count());
        return new() { ["count"] = largest.Count(), ["name"] = largest.Key, ["maker"] = typeof(XmlSerializer).FullName };
    });

    Facts LoadContexts() => Leak(nameof(BatchController.TryRules), 200, BatchSize, () =>
    {
        Collect();
        return new()
        {
            ["count"] = AppDomain.CurrentDomain.GetAssemblies().Count(assembly => AssemblyLoadContext.GetLoadContext(assembly) is RuleContext),
            ["context"] = typeof(RuleContext).FullName,
            ["type"] = RuleEngine.RuleType,
            ["holder"] = Field(typeof(RuleEngine), nameof(RuleEngine.RulesChanged)),
        };
    });

    Facts Threads() => Leak(nameof(BatchController.Subscribe), 300, BatchSize, () => new()
    {
        ["threads"] = AwaitThreads("subscriber", 300),
        ["blocksAt"] = At(typeof(Subscriptions), "Deliver", "subscriber"),
    });

    Facts Files() => Leak(nameof(BatchController.Upload), 700, BatchSize, () => new()
    {
        ["type"] = typeof(FileStream).FullName,
        ["holder"] = Field(typeof(UploadSpool), "_uploads"),
    });

    Facts Sockets() => Leak(nameof(BatchController.PrintLabels), 700, BatchSize, () => new()
    {
        ["type"] = typeof(System.Net.Sockets.TcpClient).FullName,
        ["holder"] = Field(typeof(LabelPrinters), "_connections"),
        ["host"] = Host("Shipping"),
    });

    /// <summary>The exceptions are garbage, so no collection may run before the dump.</summary>
    Facts Exceptions()
    {
        const int Count = 27_000;
        int collections = GC.CollectionCount(0);
        Batches(Count / (10 * BatchSize), nameof(BatchController.Import));
        Outside.AwaitQuiet();
        Require(GC.CollectionCount(0) == collections, "A collection has freed some of the exceptions.");
        return new()
        {
            ["count"] = Count,
            ["type"] = typeof(InvalidRowException).FullName,
            ["thrownAt"] = At(typeof(RowImporter), "Parse", "row-throws"),
        };
    }
}
