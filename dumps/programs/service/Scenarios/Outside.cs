using System.Reflection;
using Microsoft.AspNetCore.Mvc.Routing;

namespace Store.Scenarios;

/// <summary>The HTTP method and route template of an action.</summary>
sealed record Route(string Method, string Template)
{
    public static Route Of<TController>(string action)
    {
        var attribute = typeof(TController).GetMethod(action).GetCustomAttribute<HttpMethodAttribute>();
        return new Route(attribute.HttpMethods.Single(), $"api/{attribute.Template}");
    }

    public override string ToString() => $"{Method} {Template}";
}

/// <summary>Asks the dump maker, which plays the clients and the other servers, to act. Each call waits until it has.</summary>
static class Outside
{
    /// <summary>Sends the requests one after the other, and waits for each reply.</summary>
    public static void Complete(int count, Route route) => Ask($"complete {count} {route}");

    /// <summary>Sends the requests at once, and waits for no reply.</summary>
    public static void Send(int count, Route route) => Ask($"send {count} {route}");

    /// <summary>Starts clients that each send one request after the other for as long as the service runs.</summary>
    public static void Load(int clients, Route route) => Ask($"load {clients} {route}");

    public static void AwaitLoadReplies(int count) => Ask($"replies {count}");

    /// <summary>Waits until the other servers have received this many requests and queries that they never answer.</summary>
    public static void AwaitUnanswered(int count) => Ask($"unanswered {count}");

    /// <summary>Waits until every thread of this process is blocked, apart from those that spin.</summary>
    public static void AwaitQuiet(params int[] spinning) => Ask($"quiet {string.Join(' ', spinning)}");

    /// <summary>Waits until the thread has used a further tenth of a second of processor time.</summary>
    public static void AwaitSpin(int osId) => Ask($"spin {osId}");

    /// <summary>Makes the pricing server stop replying.</summary>
    public static void StallPricing() => Ask("stall");

    public static void TakeEarlierDump() => Ask("dump");

    static void Ask(string request)
    {
        Console.WriteLine($"ASK {request}".TrimEnd());
        if (Console.ReadLine() == null) Environment.Exit(1);
    }
}
