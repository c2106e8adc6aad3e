using Npgsql;
using Store.Controllers;
using Store.Services;

namespace Store.Scenarios;

sealed partial class Scenario
{
    static Route Checkout(string action) => Route.Of<CheckoutController>(action);

    NpgsqlConnectionStringBuilder Database => new(app.Configuration.GetConnectionString("Reports"));

    Facts SlowDownstream()
    {
        const int Requests = 150;
        Hang(Requests, Checkout(nameof(CheckoutController.Quote)));
        Outside.AwaitUnanswered(Requests);
        Outside.AwaitQuiet();
        return new()
        {
            ["count"] = Requests,
            ["host"] = Host("Shipping"),
            ["waitsAt"] = At(typeof(ShippingClient), nameof(ShippingClient.GetQuoteAsync), "shipping"),
            ["calledAt"] = At(typeof(CheckoutController), nameof(CheckoutController.Quote), "quote"),
        };
    }

    Facts HttpPool()
    {
        const int Requests = 60;
        Hang(Requests, Checkout(nameof(CheckoutController.Stock)));
        Outside.AwaitUnanswered(Program.InventoryConnections);
        Outside.AwaitQuiet();
        return new()
        {
            ["host"] = Host("Inventory"),
            ["limit"] = Program.InventoryConnections,
            ["queued"] = Requests - Program.InventoryConnections,
            ["waitsAt"] = At(typeof(InventoryClient), nameof(InventoryClient.CountAsync), "inventory"),
        };
    }

    Facts DbPool()
    {
        Hang(Database.MaxPoolSize, Checkout(nameof(CheckoutController.Sales)));
        Outside.AwaitUnanswered(Database.MaxPoolSize);
        var facts = QueueForDatabase();
        facts["holdersAt"] = At(typeof(SalesReports), nameof(SalesReports.TotalAsync), "query");
        return facts;
    }

    Facts DbLeak()
    {
        Outside.Complete(Database.MaxPoolSize, Checkout(nameof(CheckoutController.Version)));
        Until(() => Admission.InFlight == 0);
        var facts = QueueForDatabase();
        facts["leakedAt"] = At(typeof(SalesReports), nameof(SalesReports.VersionAsync), "leak-connection");
        return facts;
    }

    Facts QueueForDatabase()
    {
        const int Queued = 45;
        Hang(Queued, Checkout(nameof(CheckoutController.Sales)));
        Outside.AwaitQuiet();
        return new()
        {
            ["host"] = $"{Database.Host}:{Database.Port}",
            ["database"] = Database.Database,
            ["limit"] = Database.MaxPoolSize,
            ["queued"] = Queued,
            ["waitsAt"] = At(typeof(SalesReports), nameof(SalesReports.TotalAsync), "open-connection"),
        };
    }

    Facts SemaphoreAsync() => AbandonSemaphore(blockedBeforeAndAfter: 0);

    Facts SemaphoreMixed()
    {
        var facts = AbandonSemaphore(blockedBeforeAndAfter: 3);
        facts["threads"] = Probe.ThreadsOf("waiter");
        facts["blocksAt"] = At(typeof(StockLedger), nameof(StockLedger.Reserved), "semaphore-sync");
        return facts;
    }

    /// <summary>Wait blocks on a monitor if no async waiter came first, and on a task otherwise.</summary>
    Facts AbandonSemaphore(int blockedBeforeAndAfter)
    {
        const int AsyncWaiters = 40;
        var reserve = Checkout(nameof(CheckoutController.Reserve));
        // The first request has the id 0, so it reserves nothing and returns early.
        Outside.Complete(1, reserve);
        Until(() => Admission.InFlight == 0);
        Block();
        Hang(AsyncWaiters, reserve);
        Outside.AwaitQuiet();
        Block();
        return new()
        {
            ["holder"] = Field(typeof(StockLedger), "_gate"),
            ["asyncWaiters"] = AsyncWaiters,
            ["waitsAt"] = At(typeof(StockLedger), nameof(StockLedger.ReserveAsync), "semaphore-async"),
        };

        void Block()
        {
            if (blockedBeforeAndAfter > 0) BlockWorkers(blockedBeforeAndAfter, Checkout(nameof(CheckoutController.Reserved)));
        }
    }

    Facts WorkerFaulted()
    {
        const int Backlog = 25;
        var workers = Get<IEnumerable<IHostedService>>().OfType<BackgroundService>();
        var run = workers.OfType<OrderWorker>().Single().ExecuteTask;
        Outside.Complete(1, Route.Of<ShopController>(nameof(ShopController.Return)));
        Until(() => run.IsFaulted);
        Outside.Complete(Backlog, QuickOrder);
        Outside.AwaitQuiet();
        var error = run.Exception.InnerException;
        return new()
        {
            ["service"] = typeof(OrderWorker).FullName,
            ["healthyService"] = typeof(HousekeepingWorker).FullName,
            ["exception"] = new Facts { ["type"] = error.GetType().FullName, ["message"] = error.Message },
            ["thrownAt"] = At(typeof(OrderWorker), "Fulfil", "worker-throws"),
            ["backlog"] = Get<OrderQueue>().Count,
        };
    }
}
