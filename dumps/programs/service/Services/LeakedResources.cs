using System.Collections.Concurrent;
using System.Net.Sockets;
using System.Runtime.Loader;
using System.Xml.Serialization;

namespace Store.Services;

public sealed class Feed;

public static class FeedWriter
{
    /// <summary>The fault: this constructor of XmlSerializer generates an assembly each time.</summary>
    public static XmlSerializer CreateSerializer() => new(typeof(Feed), new XmlRootAttribute("feed"));
}

public sealed class RuleContext(int id) : AssemblyLoadContext($"rule-{id}", isCollectible: true);

/// <summary>The fault: the rule stays subscribed, so its context cannot unload.</summary>
public sealed class RuleEngine
{
    public const string RuleType = "Store.Plugins.DiscountRule";

    public event EventHandler RulesChanged;

    public void TryOut(int id)
    {
        var context = new RuleContext(id);
        var plugin = context.LoadFromAssemblyPath(Path.Combine(AppContext.BaseDirectory, "Plugin.dll"));
        object rule = Activator.CreateInstance(plugin.GetType(RuleType));
        RulesChanged += (EventHandler)Delegate.CreateDelegate(typeof(EventHandler), rule, "OnRulesChanged");
        context.Unload();
    }
}

/// <summary>The fault: each subscriber gets a thread that never ends.</summary>
public sealed class Subscriptions(ILogger<Subscriptions> logger)
{
    public void Subscribe()
    {
        var inbox = new BlockingCollection<string>();
        new Thread(() => Deliver(inbox)) { IsBackground = true }.Start();
    }

    void Deliver(BlockingCollection<string> inbox)
    {
        Scenarios.Probe.Reach("subscriber");
        while (true) logger.LogInformation("Delivered {Message}", inbox.Take()); // @subscriber
    }
}

/// <summary>The fault: the files are never closed.</summary>
public sealed class UploadSpool
{
    readonly List<FileStream> _uploads = [];

    public void Begin(int id)
    {
        var file = File.Create(Path.Combine(Path.GetTempPath(), $"upload-{id}.part"));
        lock (_uploads) _uploads.Add(file);
    }
}

/// <summary>The fault: each label gets a connection that is never closed.</summary>
public sealed class LabelPrinters(IConfiguration configuration)
{
    readonly ConcurrentDictionary<int, TcpClient> _connections = new();

    public async Task ConnectAsync(int label)
    {
        var printer = new Uri(configuration["Downstream:Shipping"]);
        var client = new TcpClient();
        await client.ConnectAsync(System.Net.IPAddress.Parse(printer.Host), printer.Port);
        _connections[label] = client;
    }
}

public sealed class InvalidRowException(string message) : Exception(message);

public static class RowImporter
{
    /// <summary>The fault: every row throws, and the exception is swallowed.</summary>
    public static bool TryImport(string row)
    {
        try
        {
            return Parse(row) > 0;
        }
        catch (InvalidRowException)
        {
            return false;
        }
    }

    [System.Runtime.CompilerServices.MethodImpl(System.Runtime.CompilerServices.MethodImplOptions.NoInlining)]
    static int Parse(string row)
    {
        if (!row.Contains(';')) throw new InvalidRowException("The row has no separator."); // @row-throws
        return row.Length;
    }
}
