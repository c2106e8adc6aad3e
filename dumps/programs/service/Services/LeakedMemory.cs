using System.Collections.Concurrent;
using Microsoft.EntityFrameworkCore;

namespace Store.Services;

public sealed record SearchResult(int Page, string Html);

public sealed record Recommendation(int Customer, int[] Products);

public sealed class InvoiceRenderer : IDisposable
{
    readonly byte[] _page = new byte[1200];

    public int Render(int id) => _page.Length + id;

    public void Dispose() => Array.Clear(_page);
}

/// <summary>The fault: a singleton's provider is the root, which keeps every disposable that it makes.</summary>
public sealed class InvoiceService(IServiceProvider services)
{
    public int Render(int id)
    {
        using var renderer = services.GetRequiredService<InvoiceRenderer>();
        return renderer.Render(id);
    }
}

/// <summary>The fault: the linked source is never disposed.</summary>
public sealed class JobRunner(IHostApplicationLifetime lifetime)
{
    public void Run()
    {
        var job = CancellationTokenSource.CreateLinkedTokenSource(lifetime.ApplicationStopping);
        job.Token.ThrowIfCancellationRequested();
    }
}

/// <summary>The fault: one context serves for the life of the process, and tracks all that it has read.</summary>
public sealed class MovementArchive(IServiceScopeFactory scopes)
{
    readonly StoreContext _context = new(scopes.CreateScope().ServiceProvider.GetRequiredService<DbContextOptions<StoreContext>>());

    public int Tracked => _context.ChangeTracker.Entries().Count();

    public int Total(int after, int last) =>
        _context.Movements.Where(movement => movement.Id > after && movement.Id <= last).AsEnumerable().Sum(movement => movement.Quantity);
}

/// <summary>The fault: nothing disposes the timer, which keeps its session alive.</summary>
public sealed class Session
{
    public static readonly TimeSpan Period = TimeSpan.FromMinutes(20);

    readonly byte[] _ticket = new byte[256];
    readonly Timer _keepAlive;

    public Session() => _keepAlive = new Timer(KeepAlive, null, Period, Period);

    public void KeepAlive(object state) => _ticket[0]++;
}

public sealed class Reminder
{
    readonly Timer _due;
    bool _isSent;

    public Reminder() => _due = new Timer(Send, null, TimeSpan.FromHours(1), Timeout.InfiniteTimeSpan);

    public void Send(object state) => _isSent = true;
}

public sealed record BasketChange(int Product, string Description);

public sealed class Basket
{
    readonly List<BasketChange> _history = [];

    public void Add(int product) => _history.Add(new BasketChange(product, $"Added product {product}".PadRight(100)));

    public void OnPriceChanged(int product) => Add(product);
}

public static class PriceFeed
{
    public static event Action<int> Changed;
}

/// <summary>The fault: each basket's history grows. Two roots hold every basket, so no one object retains them all.</summary>
public sealed class BasketStore
{
    readonly ConcurrentDictionary<int, Basket> _byCustomer = new();

    public Basket Open(int customer) => _byCustomer.GetOrAdd(customer, _ =>
    {
        var basket = new Basket();
        PriceFeed.Changed += basket.OnPriceChanged;
        return basket;
    });
}

public sealed record AuditEntry(DateTime Time, string Text);

/// <summary>The fault: nothing removes an entry.</summary>
public static class AuditTrail
{
    static readonly List<AuditEntry> Entries = [];

    public static void Record(string text)
    {
        lock (Entries) Entries.Add(new AuditEntry(DateTime.UtcNow, text));
    }
}
