using Store.Controllers;

namespace Store.Scenarios;

sealed partial class Scenario
{
    Facts Idle()
    {
        ServeOrdinaryRequests();
        Outside.AwaitQuiet();
        return [];
    }

    Facts Load()
    {
        const int Browsers = 12, Buyers = 4;
        Outside.Load(Browsers, Product);
        Outside.Load(Buyers, Order);
        Outside.AwaitLoadReplies(100);
        return new() { ["clients"] = Browsers + Buyers, ["routes"] = new[] { Product.Template, Order.Template } };
    }

    Facts Burst()
    {
        const int Requests = 48;
        Outside.Send(Requests, Route.Of<ShopController>(nameof(ShopController.Resize)));
        Until(() => Admission.InFlight == Requests);
        Outside.AwaitQuiet();
        Probe.BurstHasPeaked.SetResult();
        Until(() => Admission.InFlight == 0);
        Outside.AwaitQuiet();
        return new() { ["arrays"] = 2 * Requests, ["bytes"] = Requests * (ShopController.ImageBytes + ShopController.ThumbnailBytes) };
    }

    Facts BusyLogger()
    {
        const int Clients = 12;
        var track = Route.Of<ShopController>(nameof(ShopController.Track));
        AllowWorkers(Clients + 2);
        long contentions = Monitor.LockContentionCount;
        Outside.Load(Clients, track);
        Outside.AwaitLoadReplies(Clients);
        Until(() => Admission.InFlight >= Clients / 2 && Monitor.LockContentionCount > contentions);
        return new()
        {
            ["clients"] = Clients,
            ["routes"] = new[] { track.Template },
            ["logsAt"] = At(typeof(ShopController), nameof(ShopController.Track), "log"),
        };
    }
}
