using Store.Controllers;
using Store.Services;

namespace Store.Scenarios;

sealed partial class Scenario
{
    const int StarvedWorkers = 24;
    const int StarvingRequests = 100;

    /// <summary>Sends requests that each block a worker, and leaves the pool a worker to spare.</summary>
    void BlockWorkers(int count, Route route)
    {
        AllowWorkers(_expectedInFlight + count + Environment.ProcessorCount);
        Hang(count, route);
        Outside.AwaitQuiet();
        AllowWorkers(Environment.ProcessorCount);
    }

    /// <summary>Blocks every worker, with more requests queued. The pool has a maximum so that the counts stay true.</summary>
    Facts Starve(Route route)
    {
        Admission.Pause();
        Hang(StarvingRequests, route);
        Outside.AwaitQuiet();
        Require(ThreadPool.SetMaxThreads(StarvedWorkers, StarvedWorkers), "The pool refused its maximum.");
        AllowWorkers(StarvedWorkers);
        Admission.Resume();
        Until(() =>
        {
            ThreadPool.GetAvailableThreads(out int available, out _);
            return available == 0;
        });
        Outside.AwaitQuiet();
        AllowWorkers(Environment.ProcessorCount);
        return new() { ["pool"] = new Facts { ["workers"] = ThreadPool.ThreadCount, ["queued"] = ThreadPool.PendingWorkItemCount } };
    }

    Facts Result()
    {
        var price = Checkout(nameof(CheckoutController.Price));
        // Without a first request alone, racing workers would each compile a lambda_method of their own.
        Outside.Complete(1, price);
        Until(() => Admission.InFlight == 0);
        Outside.StallPricing();
        var facts = Starve(price);
        facts["blocksAt"] = At(typeof(CheckoutController), nameof(CheckoutController.Price), "result");
        facts["awaited"] = At(typeof(PricingClient), nameof(PricingClient.GetPriceAsync), "pricing");
        facts["innocent"] = At(typeof(AdmissionMiddleware), nameof(AdmissionMiddleware.InvokeAsync), "middleware");
        return facts;
    }

    Facts Lock()
    {
        var facts = PileUp(Checkout(nameof(CheckoutController.RefreshTariffs)), Checkout(nameof(CheckoutController.Tariff)), "waiter");
        facts["holder"] = Field(typeof(TariffTable), "_sync");
        facts["ownerAt"] = At(typeof(TariffTable), nameof(TariffTable.Refresh), "lock-owner");
        facts["blocksAt"] = At(typeof(TariffTable), nameof(TariffTable.Covers), "lock-waiter");
        return facts;
    }

    Facts Lazy()
    {
        var carrier = Checkout(nameof(CheckoutController.Carrier));
        var facts = PileUp(carrier, carrier, "caller");
        facts["holder"] = Field(typeof(CarrierDirectory), "_carriers");
        facts["ownerAt"] = At(typeof(CarrierDirectory), "Load", "lazy-owner");
        facts["blocksAt"] = At(typeof(CarrierDirectory), nameof(CarrierDirectory.Find), "lazy-waiter");
        return facts;
    }

    Facts PileUp(Route owning, Route waiting, string waiterRole)
    {
        BlockWorkers(1, owning);
        Outside.AwaitUnanswered(1);
        BlockWorkers(1, waiting);
        var facts = Starve(waiting);
        int owner = Probe.ThreadsOf("owner").Single();
        facts["owner"] = owner;
        facts["threads"] = Probe.ThreadsOf(waiterRole).Except([owner]).ToArray();
        facts["host"] = Host("Shipping");
        facts["ownerBlocksAt"] = At(typeof(ShippingClient), nameof(ShippingClient.Download), "download");
        return facts;
    }

    Facts CctorLock()
    {
        BlockWorkers(1, Checkout(nameof(CheckoutController.ReloadSettings)));
        var facts = DeadlockInitializer(typeof(TaxRules), nameof(CheckoutController.Tax), "cctor-lock");
        facts["otherAt"] = At(typeof(Settings), nameof(Settings.Reload), "cctor-lock-other");
        facts["holder"] = Field(typeof(Settings), "Sync");
        facts["blocksAt"] = At(typeof(Settings), nameof(Settings.ReadPercent), "cctor-lock-wait");
        return facts;
    }

    Facts CctorTask() => DeadlockInitializer(typeof(Currencies), nameof(CheckoutController.Currency), "cctor-task");

    Facts CctorJoin() => DeadlockInitializer(typeof(Regions), nameof(CheckoutController.Region), "cctor-join");

    Facts DeadlockInitializer(Type type, string action, string mark)
    {
        const int Bystanders = 4;
        BlockWorkers(1, Checkout(action));
        int initializer = AwaitThreads("initializer", 1).Single(), other = AwaitThreads("other", 1).Single();
        BlockWorkers(Bystanders, Checkout(action));
        return new()
        {
            ["type"] = type.FullName,
            ["initializer"] = initializer,
            ["initializerAt"] = At(type, ".cctor", mark),
            ["other"] = other,
            ["otherAt"] = At(type, ".cctor", $"{mark}-other"),
            ["bystanders"] = Bystanders,
        };
    }

    Facts Mutex()
    {
        BlockWorkers(1, Checkout(nameof(CheckoutController.Charge)));
        BlockWorkers(1, Checkout(nameof(CheckoutController.Refund)));
        return new() { ["cycle"] = new[] { Member("charge", "Charge", "_customers", "_payments"), Member("refund", "Refund", "_payments", "_customers") } };

        static Facts Member(string role, string method, string holds, string wants) => new()
        {
            ["thread"] = AwaitThreads(role, 1).Single(),
            ["holds"] = Field(typeof(Accounts), holds),
            ["wants"] = Field(typeof(Accounts), wants),
            ["blocksAt"] = At(typeof(Accounts), method, $"mutex-{role}"),
        };
    }

    Facts Regex()
    {
        AllowWorkers(Environment.ProcessorCount + 1);
        Hang(1, Checkout(nameof(CheckoutController.CheckNote)));
        int spinner = AwaitThreads("spinner", 1).Single();
        Outside.AwaitSpin(spinner);
        Outside.AwaitQuiet(spinner);
        Outside.TakeEarlierDump();
        ServeOrdinaryRequests();
        Outside.AwaitQuiet(spinner);
        return new()
        {
            ["thread"] = spinner,
            ["pattern"] = SearchService.Pattern,
            ["spinsAt"] = At(typeof(SearchService), nameof(SearchService.IsPlainText), "regex"),
        };
    }
}
